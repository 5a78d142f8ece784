import { join } from "node:path";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import { programRoots } from "../../../planner/probes/install-roots.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { peek, readSmallFile } from "../../../registry/links.ts";
import { findProgram } from "../../../registry/programs.ts";
import type { GitSigningFacts } from "../facts.ts";
import { userConfigFiles, userConfigPaths } from "./user-config.ts";

/** Agents sign, so no private key enters the sandbox. */
export const gitSigning: Probe = {
  async discover({ site, watch }) {
    const keys = userConfigPaths(site, userConfigFiles(site, watch), "signingkey");
    const publicKeys = keys.flatMap((path) => {
      const text = readSmallFile(path.endsWith(".pub") ? path : `${path}.pub`);
      return text ? [[path, text.trim()]] : [];
    });
    const facts: GitSigningFacts = { agent: site.env.SSH_AUTH_SOCK, public_keys: Object.fromEntries(publicKeys) };
    const gnupgHome = site.env.GNUPGHOME || join(site.home, ".gnupg");
    if (peek(gnupgHome)) {
      watch.content(join(gnupgHome, "pubring.kbx"));
      await askProgram(site, ["gpgconf", "--launch", "gpg-agent"]);
      const socket = await askProgram(site, ["gpgconf", "--list-dirs", "agent-socket"]);
      const secret = (await askProgram(site, ["gpg", "--batch", "--with-colons", "--list-secret-keys"])) ?? "";
      const ids = [...secret.matchAll(/^sec:(?:[^:]*:){3}([^:]+)/gm)].flatMap((match) => match[1] ?? []);
      const exported =
        ids.length > 0 ? await askProgram(site, ["gpg", "--batch", "--armor", "--export", ...ids]) : undefined;
      if (socket && exported) facts.gnupg = { socket, public_keys: exported };
    }
    const gpg = findProgram(site, "gpg");
    return {
      read: gpg ? programRoots(gpg, site) : [],
      sockets: [facts.agent, facts.gnupg?.socket].flatMap((path) => path ?? []),
      facts: { "git-signing": facts },
    };
  },
  forOthers: ({ site }) => ({
    othersSockets: [
      site.env.SSH_AUTH_SOCK ?? [],
      join(site.env.GNUPGHOME || join(site.home, ".gnupg"), "S.gpg-agent"),
    ].flat(),
  }),
};
