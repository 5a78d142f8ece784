import { join } from "node:path";
import type { TrustedRemote } from "../../../planner/keeper.ts";
import { askProgram } from "../../../planner/probes/ask-program.ts";
import type { Probe } from "../../../planner/probes/probe.ts";
import { readSmallFile } from "../../../registry/links.ts";
import type { Site } from "../../../registry/site.ts";
import type { Watch } from "../../../registry/watch.ts";
import { formatHost } from "../../../sandbox-profiles/hosts.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import type { GitRemotesFacts, SshTarget } from "../facts.ts";
import { parseRemoteUrl, UNASKED_URL } from "../remote-url.ts";
import { isOperatorsRepository, recordOperatorsRepository } from "./operators-repository.ts";
import { findRepository } from "./repository.ts";
import { userConfigFiles } from "./user-config.ts";

export const gitRemotes: Probe = {
  async discover({ site, watch }) {
    const repository = findRepository(site);
    const trusted = repository !== undefined && isOperatorsRepository(site, repository.gitFolder, watch);
    const remotes = trusted ? await readRemotes(join(repository.commonFolder, "config"), site, watch) : [];
    const urls = remotes.flatMap(({ written, rewritten }) => [written, ...rewritten]);
    const hosts: string[] = [];
    const facts: GitRemotesFacts = { ssh: {}, known_hosts: knownHosts(site, watch), agent: site.env.SSH_AUTH_SOCK };
    for (const remote of urls.flatMap((url) => parseRemoteUrl(url) ?? [])) {
      const target = remote.ssh ? await resolveAlias(remote.host, site, watch) : undefined;
      if (target) facts.ssh[remote.host] = target;
      hosts.push(formatHost(target?.hostname ?? remote.host, remote.port ?? target?.port ?? 22));
    }
    const doubt =
      "This repository appeared after toolcrib first ran here, so its remotes grant nothing. Check them, then run here: toolcrib grant git git-remotes --here";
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

/** For another toolbox, which grants by repository. A remote that was added with no question to a person is left out. */
export async function trustedRemotes(site: Site, watch: Watch): Promise<TrustedRemote[]> {
  const repository = findRepository(site);
  if (!repository || !isOperatorsRepository(site, repository.gitFolder, watch)) return [];
  const remotes = await readRemotes(join(repository.commonFolder, "config"), site, watch);
  const found: TrustedRemote[] = [];
  for (const { written, rewritten } of remotes.filter(({ unasked }) => !unasked)) {
    for (const url of [written, ...rewritten]) {
      const remote = parseRemoteUrl(url);
      const target = remote?.ssh ? await resolveAlias(remote.host, site, watch) : undefined;
      const real = target ? url.replace(/^([\w+]+:\/\/)?([^/@]*@)?[^/:]+/, `$1$2${target.hostname}`) : url;
      found.push({ written: withoutCredentials(written), url: withoutCredentials(real) });
    }
  }
  return found;
}

/** From the repository's own file, without includes, which the shell might write. The user's `insteadOf` applies. */
async function readRemotes(
  config: string,
  site: Site,
  watch: Watch,
): Promise<{ written: string; rewritten: string[]; unasked: boolean }[]> {
  watch.content(config);
  userConfigFiles(site, watch);
  const listed = await askProgram(site, [
    "git",
    "config",
    "--no-includes",
    "--null",
    "--file",
    config,
    "--get-regexp",
    `^(remote\\..*\\.(push)?url|${UNASKED_URL})$`,
  ]);
  const lines = (listed ?? "").split("\0");
  const urls = lines.flatMap((line) => /^remote\.[^\n]*\n(.+)/s.exec(line)?.[1] ?? []);
  const rewrites = (await askProgram(site, ["git", "config", "--get-regexp", "^url\\..*\\.(push)?insteadof$"])) ?? "";
  const rules = [...rewrites.matchAll(/^url\.(.*)\.(?:push)?insteadof (.+)$/gm)];
  return urls.map((written) => ({
    written,
    rewritten: rules.flatMap(([, base, prefix = ""]) =>
      written.startsWith(prefix) ? base + written.slice(prefix.length) : [],
    ),
    unasked: lines.includes(`${UNASKED_URL}\n${written}`),
  }));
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
