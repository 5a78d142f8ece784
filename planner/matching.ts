import { join } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { followLinks, peek } from "../registry/links.ts";
import { guardsOf, isClosed, LIST, SEARCH } from "./closed-folders.ts";
import { type Filter, listFolder } from "./listings.ts";
import { hasWildcard, levelSource, type PathPattern } from "./patterns.ts";
import type { Level, PlanWatch, SeenFolder } from "./plan-watch.ts";

// Past a limit the plan fails. Stopping early instead would let a sandbox push a secret out of its guard.
const MAX_FOLDERS = 20_000;
const MAX_ENTRIES = 1_000_000;
const MAX_MATCHES = 3000;

const NEVER_ENTERED = ["node_modules", ".git"];

const compiled = new Map<string, Level>();

/** The existing paths that a grant names. */
export function matchGrant(pattern: PathPattern, watch: PlanWatch): string[] {
  return expand(pattern, watch).paths.filter((path) => peek(path));
}

/** The existing paths that a guard names, and the folders in which it could not look. */
export function matchGuard(pattern: PathPattern, watch: PlanWatch): string[] {
  const { paths, closed } = expand(pattern, watch);
  const behind = pattern.levels.length > 0 ? guardsOf(pattern.base).filter((path) => path !== pattern.base) : [];
  return [...paths.flatMap(guardsOf), ...closed, ...behind];
}

/** Only the named levels are read, and a path with no wildcard reads no folder. */
function expand(pattern: PathPattern, watch: PlanWatch): { paths: string[]; closed: string[] } {
  const { base, levels } = pattern;
  const closed: string[] = [];
  let paths = [base];
  let entries = 0;
  for (const [index, level] of levels.entries()) {
    const sought = levelOf(level, index === levels.length - 1);
    const filter = hasWildcard(level) ? filterFor(level, sought) : undefined;
    paths = paths.flatMap((path) => {
      const folder = watch.folder(path);
      if (!folder.levels.includes(sought)) folder.levels.push(sought);
      if (!folder.stats) return [];
      if (watch.folderCount > MAX_FOLDERS) throw tooWide(pattern, `leads into more than ${MAX_FOLDERS} folders`);
      if (isClosed(folder.stats, filter ? LIST : SEARCH)) closed.push(path);
      const found = folder.found.get(sought) ?? search(folder, filter ?? level, MAX_ENTRIES - entries);
      entries += found.size;
      if (entries > MAX_ENTRIES) throw tooWide(pattern, `has to read more than ${MAX_ENTRIES} names`);
      folder.found.set(sought, found);
      return found.paths;
    });
  }
  if (paths.length > MAX_MATCHES) throw tooWide(pattern, `matches more than ${MAX_MATCHES} paths`);
  for (const path of paths) {
    watch.identity(path);
    // For a symlink, the mount is on its target.
    watch.identity(followLinks(path).real);
  }
  return { paths, closed };
}

function search(folder: SeenFolder, sought: Filter | string, limit: number): { paths: string[]; size: number } {
  const pathOf = (name: string): string => join(folder.path, name);
  if (typeof sought === "string") return { paths: peek(pathOf(sought)) ? [pathOf(sought)] : [], size: 0 };
  const { names, size } = listFolder(folder, sought, limit);
  return { paths: names.map(pathOf), size };
}

function levelOf(level: string, isLast: boolean): Level {
  const key = `${level}${isLast ? "" : "/"}`;
  const known = compiled.get(key);
  if (known) return known;
  const expression = new RegExp(`^${levelSource(level)}$`);
  const made = { matches: (name: string) => expression.test(name), isLast };
  compiled.set(key, made);
  return made;
}

function filterFor(level: string, { matches, isLast }: Level): Filter {
  if (isLast) return { key: level, keeps: ({ name }) => matches(name) };
  return {
    key: `${level}/`,
    keeps: (entry) => entry.isDirectory() && !NEVER_ENTERED.includes(entry.name) && matches(entry.name),
  };
}

function tooWide({ base, levels }: PathPattern, problem: string): ToolcribError {
  return new ToolcribError(
    "UNAVAILABLE",
    `Nothing ran, because the sandbox path ${join(base, ...levels)} ${problem}. The operator has to remove some of ` +
      "them, or replace it with narrower paths in its manifest or profile.",
  );
}
