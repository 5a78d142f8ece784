import { totalmem } from "node:os";
import { isDeepStrictEqual } from "node:util";
import { type Grants, NO_GRANTS, type PartialGrants } from "../../sandbox-profiles/grants.ts";
import { defaultLimits, LIMIT_KEYS } from "../../sandbox-profiles/limits.ts";
import { isInside } from "../../system/paths.ts";
import { GUARD_KEYS } from "../grants/grant.ts";
import { followLinks } from "../links.ts";
import { mergeLayers } from "../merge-layers.ts";
import { type Profiles, profilesFor } from "../profiles.ts";
import type { Site } from "../site.ts";
import type { Toolbox } from "../toolbox.ts";

interface Context {
  site: Site;
  profiles: Profiles;
  trusted: Toolbox;
}

/** Gives a value that allows no more than `trusted`, and as little more than `proposed` as can be proved. */
type Narrowing<Value> = (trusted: Value, proposed: Value, context: Context) => Value;

const WORKSPACE = "${WORKSPACE}";
const NARROWING_KEYS: string[] = [...GUARD_KEYS, "within_shell"];
const NEUTRAL_KEYS = ["name", "file", "locate", "description", "profiles"];

/**
 * A key that is not here keeps its trusted value, so a new key needs trust until someone shows that it need not.
 * `toolchains` is one, since its probe also hides credentials.
 */
const NARROWINGS: { [Key in keyof Grants]?: Narrowing<Grants[Key]> } = {
  read_paths: fewerPaths,
  write_paths: fewerPaths,
  protect_paths: more,
  hide_paths: more,
  quarantine_paths: more,
  allow_hosts: fewer,
  publish_ports: fewer,
  host_ports: fewer,
  devices: fewer,
  allow_binaries: fewer,
  env: fewer,
  within_shell: earlierOf([true, false]),
  network: earlierOf(["deny", "loopback", "open"]),
  unknown_hosts: earlierOf(["deny", "ask"]),
  // A granted socket is also hidden from the other toolboxes, so the user's own stay.
  unix_sockets: (trusted, proposed, context) => fewer(trusted, [...proposed, ...usersOwn(context).unix_sockets]),
  // Without its entry, a variable that `env` passes would enter with its real value.
  credentials: (trusted, proposed, context) =>
    fewer([...trusted], [...proposed, ...trusted.filter(({ env }) => context.trusted.grants.env.includes(env))]),
  limits: lowerLimits,
  profiles: saferProfiles,
};

export function narrowSandbox(proposed: PartialGrants = {}, context: Context): PartialGrants {
  const { sandbox = {} } = context.trusted.manifest;
  const narrowed: Record<string, unknown> = { ...sandbox };
  for (const key of Object.keys({ ...sandbox, ...proposed }) as (keyof Grants)[]) {
    const narrow = NARROWINGS[key] as Narrowing<unknown> | undefined;
    if (narrow) narrowed[key] = narrow(sandbox[key] ?? NO_GRANTS[key], proposed[key] ?? NO_GRANTS[key], context);
  }
  return narrowed as PartialGrants;
}

export function fewer<Entry>(trusted: Entry[], proposed: Entry[]): Entry[] {
  return trusted.filter((entry) => proposed.some((other) => isDeepStrictEqual(entry, other)));
}

export function more<Entry>(trusted: Entry[], proposed: Entry[]): Entry[] {
  return [...new Set([...trusted, ...proposed])];
}

function earlierOf<const Value>(order: Value[]): Narrowing<Value> {
  return (trusted, proposed) => (order.indexOf(proposed) < order.indexOf(trusted) ? proposed : trusted);
}

/** A path below a granted one can lead further than it, by a link or into a private folder. Only the workspace is known well enough. */
function fewerPaths(trusted: string[], proposed: string[], { site }: Context): string[] {
  const holdsPrivate = [site.stateFolder, site.home, "/tmp"].some((path) =>
    isInside(followLinks(path).real, site.workspace),
  );
  const isPart = (path: string): boolean =>
    path.startsWith(`${WORKSPACE}/`) &&
    !/\/\.\.(\/|$)|.\$\{/s.test(path) &&
    followLinks(site.workspace + path.slice(WORKSPACE.length)).links.length === 0;
  const parts = (of: string[], whole: string[]): string[] => (whole.includes(WORKSPACE) ? of.filter(isPart) : []);
  return more(fewer(trusted, [...proposed, ...parts(trusted, proposed)]), holdsPrivate ? [] : parts(proposed, trusted));
}

/** A limit that is not set depends on the machine, so a new one must be below the least that it could be. */
function lowerLimits(trusted: Grants["limits"], proposed: Grants["limits"], context: Context): Grants["limits"] {
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  const now = { ...defaultLimits({ memoryBytes, freeDiskBytes: 0 }), ...context.trusted.grants.limits };
  const lower = LIMIT_KEYS.filter((key) => (proposed[key] ?? Number.POSITIVE_INFINITY) <= now[key]);
  return { ...trusted, ...Object.fromEntries(lower.map((key) => [key, proposed[key]])) };
}

/** A profile of nothing but guards may come, and one with none may go. A probe may hide things, so the user's own stay. */
function saferProfiles(trusted: string[], proposed: string[], context: Context): string[] {
  const keysOf = (name: string): string[] =>
    profilesFor([name], [], context.profiles)
      .flatMap(Object.keys)
      .filter((key) => !NEUTRAL_KEYS.includes(key));
  const guards = (name: string): boolean =>
    keysOf(name).some((key) => [...NARROWING_KEYS, "limits", "checkout_folders", "credentials"].includes(key));
  const staying = [...proposed, ...trusted.filter(guards), ...usersOwn(context).profiles];
  const coming = proposed.filter((name) => keysOf(name).every((key) => NARROWING_KEYS.includes(key)));
  return more(fewer(trusted, staying), coming);
}

function usersOwn({ trusted: { name, layers } }: Context): Grants {
  return {
    ...NO_GRANTS,
    ...mergeLayers(
      name,
      layers.filter(({ gated }) => !gated),
    ).sandbox,
  };
}
