import { join, normalize } from "node:path";
import picomatch from "picomatch/posix.js";
import { entriesOf, peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { expandVariables } from "../../registry/toolbox.ts";
import type { Watch } from "../../registry/watch.ts";

/** A manifest's path. Only its own text is a pattern: a variable's value is always literal. */
export interface PathPattern {
  base: string;
  /** The levels from the first wildcard on. */
  levels: string[];
}

const WILDCARD = /\*|!\(/;

export function parsePattern(template: string, site: Site, folder: string): PathPattern {
  const levels = template.split("/");
  const first = levels.findIndex((level) => WILDCARD.test(level));
  const base = (first < 0 ? template : levels.slice(0, first).join("/")) || "/";
  return {
    base: normalize(expandVariables(base, site, folder)).replace(/(.)\/$/, "$1"),
    levels: first < 0 ? [] : levels.slice(first).filter(Boolean),
  };
}

/** The existing paths that match. Only the named levels are read. */
export function matchPattern({ base, levels }: PathPattern, watch: Watch): string[] {
  let paths = [base];
  for (const [index, level] of levels.entries()) {
    const matches = picomatch(level, { dot: true });
    const last = index === levels.length - 1;
    paths = paths.flatMap((folder) => {
      if (!WILDCARD.test(level)) return [join(folder, level)];
      watch.content(folder);
      const children = entriesOf(folder).filter((name) => matches(name));
      if (last) return children.map((name) => join(folder, name));
      return children
        .filter((name) => name !== "node_modules" && name !== ".git")
        .map((name) => join(folder, name))
        .filter((path) => peek(path)?.isDirectory());
    });
  }
  for (const path of paths) watch.identity(path);
  return paths.filter((path) => peek(path));
}

/** Matches the pattern's paths and everything below them. */
export function patternSource({ base, levels }: PathPattern): string {
  const inner = levels.map((level) => `/${picomatch.makeRe(level, { dot: true }).source.slice(1, -1)}`);
  return `^${base.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")}${inner.join("")}(/|$)`;
}
