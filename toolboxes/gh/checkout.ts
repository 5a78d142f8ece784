import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { captureProcess, isInside } from "../kit/index.ts";
import { type Address, parseAddress, parseUrl } from "./address.ts";
import { nameOf } from "./hosts.ts";
import { factsOf, type Settings } from "./spec.ts";

export interface Remote {
  name: string;
  repository: string;
}

/** What gh may know of the repository that a command is run in. */
export interface Checkout {
  commonFolder: string;
  /** Unset when HEAD is detached. */
  branch?: string;
  /** Those on the GitHub host, in gh's order of preference. */
  remotes: Remote[];
  /** The repository that gh would choose. */
  base?: Address;
  /** Settings that name no program and no path. */
  settings: [key: string, value: string][];
  /** Lines of `HASH NAME`, the first of them for HEAD. */
  refs: string[];
}

/** With no protocol allowed, not even a partial clone's missing object makes git start a program. */
export const QUIET_GIT = {
  GIT_CONFIG_NOSYSTEM: "1",
  GIT_CONFIG_GLOBAL: "/dev/null",
  GIT_ALLOW_PROTOCOL: "none",
  GIT_NO_LAZY_FETCH: "1",
};

const KEYS = String.raw`^(remote\..*\.(url|gh-resolved)|branch\..*\.(remote|pushremote|merge|gh-merge-base)|remote\.pushdefault|push\.default|extensions\.objectformat)$`;
const PREFERRED = ["origin", "github", "upstream"];

/** Nothing for a folder that is in no repository, or outside the workspace. */
export async function readCheckout(
  folder: string,
  context: Settings & { signal: AbortSignal },
  { refs = false } = {},
): Promise<Checkout | undefined> {
  if (!isInside(folder, context.workspace) || !existsSync(folder)) return undefined;
  const git = (...args: string[]): Promise<string> => askGit(folder, context, ...args);
  const [common, head, config, listed] = await Promise.all([
    git("rev-parse", "--git-common-dir"),
    git("symbolic-ref", "--quiet", "HEAD"),
    git("config", "--local", "--null", "--get-regexp", KEYS),
    refs ? git("show-ref", "--head") : "",
  ]);
  if (!common) return undefined;
  const settings = config.split("\0").flatMap((entry): Checkout["settings"] => {
    const [key, value] = entry.split(/\n(.*)/s);
    return key && value ? [[key, value]] : [];
  });
  const remotes = remotesOf(settings, context);
  return {
    commonFolder: resolve(folder, common),
    branch: /^refs\/heads\/(.+)/.exec(head)?.[1],
    remotes,
    base: baseOf(remotes, new Map(settings)),
    settings: settings.filter(([key]) => !/^remote\..*\./s.test(key)),
    refs: listed.split("\n").filter(Boolean),
  };
}

export async function askGit(
  folder: string,
  context: Settings & { signal: AbortSignal },
  ...args: string[]
): Promise<string> {
  const options = { cwd: folder, env: QUIET_GIT, timeoutMs: 30_000 };
  const { stdout } = await captureProcess(context, { argv: ["git", "-c", "safe.directory=*", ...args], ...options });
  return String(stdout).replace(/\n$/, "");
}

function remotesOf(settings: Checkout["settings"], context: Settings): Remote[] {
  const { host, remotes: trusted } = factsOf(context);
  const remotes = settings.flatMap(([key, url]) => {
    const name = /^remote\.(.+)\.url$/.exec(key)?.[1];
    const address = parseUrl(url);
    // Only the host knows what the user's ssh aliases and insteadOf rules make of a URL.
    const known = Object.entries(trusted).find(([written]) => written === withoutCredentials(url))?.[1];
    const repository = known ?? (address?.host === nameOf(host) ? address.repository : undefined);
    return name && repository ? [{ name, repository }] : [];
  });
  return remotes.sort((a, b) => PREFERRED.indexOf(b.name) - PREFERRED.indexOf(a.name));
}

/** `gh repo set-default` leaves `base`, or a repository's name, on a remote. */
function baseOf(remotes: Remote[], settings: Map<string, string>): Address | undefined {
  const resolved = ({ name }: Remote): string => settings.get(`remote.${name}.gh-resolved`) ?? "";
  const chosen = remotes.find(resolved) ?? remotes[0];
  return chosen && (parseAddress(resolved(chosen)) ?? { repository: chosen.repository });
}
