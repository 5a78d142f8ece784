import { join } from "node:path";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { formatHost } from "../../../sandbox-profiles/hosts.ts";
import type { GitRemotesFacts, SshTarget } from "../facts.ts";
import { parseRemoteUrl } from "../remote-url.ts";
import { isOperatorsRepository, recordOperatorsRepository } from "./operators-repository.ts";
import { findRepository } from "./repository.ts";
import { userConfigFiles } from "./user-config.ts";

export const gitRemotes: Probe = {
  async discover({ site, watch }) {
    const repository = findRepository(site);
    const trusted = repository !== undefined && isOperatorsRepository(site, repository.gitFolder, watch);
    const urls = trusted ? await remoteUrls(join(repository.commonFolder, "config"), site, watch) : [];
    const hosts: string[] = [];
    const facts: GitRemotesFacts = { ssh: {}, known_hosts: knownHosts(site, watch), agent: site.env.SSH_AUTH_SOCK };
    for (const remote of urls.flatMap((url) => parseRemoteUrl(url) ?? [])) {
      const target = remote.ssh ? await resolveAlias(remote.host, site, watch) : undefined;
      if (target) facts.ssh[remote.host] = target;
      hosts.push(formatHost(target?.hostname ?? remote.host, remote.port ?? target?.port ?? 22));
    }
    const doubt =
      "This repository appeared after toolcrib first ran here, so its remotes grant nothing. Check them, then run here: toolcrib grant git git-remotes";
    return {
      hosts,
      sockets: facts.agent ? [facts.agent] : [],
      facts: { "git-remotes": facts },
      warnings: repository && !trusted ? [doubt] : [],
    };
  },
  // Granting this in a workspace is the operator's word that its remotes are theirs.
  granted: (site) => recordOperatorsRepository(site, { renew: true }),
  forOthers: ({ site }) => ({ othersSockets: site.env.SSH_AUTH_SOCK ? [site.env.SSH_AUTH_SOCK] : [] }),
};

/** From the repository's own file, without includes, which the shell might write. The user's `insteadOf` applies. */
async function remoteUrls(config: string, site: Site, watch: Watch): Promise<string[]> {
  watch.content(config);
  userConfigFiles(site, watch);
  const listed = await askProgram(site, [
    "git",
    "config",
    "--no-includes",
    "--file",
    config,
    "--get-regexp",
    "^remote\\..*\\.(push)?url$",
  ]);
  const urls = (listed ?? "")
    .split("\n")
    .map((line) => line.slice(line.indexOf(" ") + 1))
    .filter(Boolean);
  const rewrites = (await askProgram(site, ["git", "config", "--get-regexp", "^url\\..*\\.(push)?insteadof$"])) ?? "";
  const rewritten = [...rewrites.matchAll(/^url\.(.*)\.(?:push)?insteadof (.+)$/gm)].flatMap(([, base, prefix = ""]) =>
    urls.filter((url) => url.startsWith(prefix)).map((url) => base + url.slice(prefix.length)),
  );
  return [...urls, ...rewritten];
}

/** What the user's ssh config makes of a host name. The config itself stays outside. */
async function resolveAlias(host: string, site: Site, watch: Watch): Promise<SshTarget | undefined> {
  const config = join(site.home, ".ssh/config");
  watch.content(config);
  if (readSmallFile(config) === undefined) return undefined;
  const printed = (await askProgram(site, ["ssh", "-G", "-F", config, "--", host])) ?? "";
  const [hostname, port, user] = ["hostname", "port", "user"].map(
    (key) => new RegExp(`^${key} (\\S+)$`, "m").exec(printed)?.[1],
  );
  return hostname && port && user ? { hostname, port: Number(port), user } : undefined;
}

function knownHosts(site: Site, watch: Watch): string {
  const file = join(site.home, ".ssh/known_hosts");
  watch.content(file);
  return readSmallFile(file) ?? "";
}
