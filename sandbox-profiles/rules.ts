import { dirname } from "node:path";
import { upFrom } from "../system/paths.ts";
import { PRIVATE_FOLDERS } from "./bwrap.ts";
import type { Access, Rule } from "./policy.ts";

export type Place = Pick<Rule, "path" | "folder" | "source">;

export interface PathGrants {
  read: Place[];
  write: Place[];
  /** Read-only, whatever is granted above or below. */
  protect: Place[];
  /** Folders that the protection of the folder right above them does not reach. */
  holes?: Place[];
  /** Unreadable, whatever is granted above or below. */
  hide: Place[];
  /** Unreadable when only a broader grant covers it. A grant on it or below it shows through. */
  veil: Place[];
  /** What the toolbox process itself needs. Nothing overrides these. */
  essential: Rule[];
}

/** Reduces overlapping grants and guards to one rule for each path where access changes, shallowest first. */
export function buildRules(grants: PathGrants): Rule[] {
  const accessOf = decider(grants);
  const { read, write, protect, holes = [], hide, veil, essential } = grants;
  const rules = new Map<string, Rule>();
  // A back end covers a private folder by itself, so a grant of it needs a rule even below an equal one.
  const showsThrough = (path: string, access: Access): boolean =>
    access !== "none" && PRIVATE_FOLDERS.includes(path) && veil.some((place) => place.path === path);
  for (const place of [read, write, protect, holes, hide, veil, essential].flat()) {
    const { path, source } = place;
    const access = accessOf(path);
    const inherited = path === "/" ? "none" : accessOf(dirname(path));
    if (source && access !== "none") rules.set(path, { ...place, access });
    else if ((access !== inherited || showsThrough(path, access)) && !rules.has(path))
      rules.set(path, { path, access, folder: place.folder });
  }
  for (const path of foldersToPin(rules)) rules.set(path, { path, access: "write", folder: true, pinned: true });
  // A parent's path is always shorter than its child's.
  return [...rules.values()].sort((a, b) => a.path.length - b.path.length);
}

function decider(grants: PathGrants): (path: string) => Access {
  const among = (places: Place[]): ((path: string) => boolean) => {
    const paths = new Set(places.map(({ path }) => path));
    return (path) => paths.has(path);
  };
  const [isRead, isWrite] = [among(grants.read), among(grants.write)];
  const [isProtected, isHidden, isVeiled] = [among(grants.protect), among(grants.hide), among(grants.veil)];
  const isHole = among(grants.holes ?? []);
  const essential = new Map(grants.essential.map(({ path, access }) => [path, access]));
  return (path) => {
    const steps = upFrom(path);
    const needed = steps.map((step) => essential.get(step)).find(Boolean);
    if (needed) return needed;
    if (steps.some(isHidden)) return "none";
    const veil = steps.findIndex(isVeiled);
    const unveiled = veil < 0 ? steps : steps.slice(0, veil + 1);
    const holds = (step: string, index: number): boolean => isProtected(step) && !isHole(steps[index - 1] ?? "");
    if (unveiled.some(isWrite)) return steps.some(holds) ? "read" : "write";
    return unveiled.some(isRead) ? "read" : "none";
  };
}

/** The folders between a guard and the writable rule above it. */
function foldersToPin(rules: ReadonlyMap<string, Rule>): Set<string> {
  const guards = [...rules.values()].filter(({ access }) => access !== "write");
  return new Set(
    guards.flatMap(({ path }) => {
      const parents = upFrom(path).slice(1);
      const above = parents.find((parent) => rules.has(parent));
      return above && rules.get(above)?.access === "write" ? parents.slice(0, parents.indexOf(above)) : [];
    }),
  );
}
