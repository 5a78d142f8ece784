import { join } from "node:path";
import type { ProbeInput } from "../../../planner/probes/probe.ts";
import { readSmallFile } from "../../../registry/links.ts";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import { parseUrl } from "../address.ts";
import type { LoginFacts } from "../facts.ts";
import { HOST, nameOf, PUBLIC_HOST } from "../hosts.ts";

/** Where gh keeps its logins, and their tokens when there is no keyring. */
export function loginsFile({ env, home }: Site): string {
  return join(env.GH_CONFIG_DIR || join(env.XDG_CONFIG_HOME || join(home, ".config"), "gh"), "hosts.yml");
}

/** The GitHub host of this workspace, and its repositories there. A remote alone never makes a host a GitHub host. */
export async function findAccount(
  { site, keepers, watch }: Omit<ProbeInput, "toolbox">,
  configured?: unknown,
): Promise<LoginFacts> {
  const found = await Promise.all(keepers.map((keeper) => keeper.trustedRemotes?.(site, watch) ?? []));
  const remotes = found.flat().flatMap(({ written, url }) => {
    const address = parseUrl(url);
    return address ? [{ written, ...address }] : [];
  });
  const file = loginsFile(site);
  watch.content(file);
  const logins = passesThroughWorkspace(site, file) ? "" : (readSmallFile(file) ?? "");
  const known = [...logins.matchAll(/^["']?([\w.-]+(?::\d+)?)["']?:/gm)].map(([, host = ""]) => host);
  const ofRemotes = remotes.flatMap(({ host }) => [...known, PUBLIC_HOST].filter((each) => nameOf(each) === host));
  const choices = [configured, site.env.GH_HOST, ...ofRemotes, known.length === 1 && known[0]];
  const host = String(choices.find((each) => typeof each === "string" && HOST.test(each)) ?? PUBLIC_HOST).toLowerCase();
  const own = remotes.filter((remote) => remote.host === nameOf(host));
  return { host, remotes: Object.fromEntries(own.map(({ written, repository }) => [written, repository])) };
}
