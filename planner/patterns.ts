import { normalize } from "node:path";
import picomatch from "picomatch/posix.js";
import type { Site } from "../registry/site.ts";
import { expandVariables } from "../registry/toolbox.ts";
import { literalSource } from "../text/literal-source.ts";

/** A manifest's path. Only its own text is a pattern: a variable's value is always literal. */
export interface PathPattern {
  base: string;
  /** The levels from the first wildcard on. */
  levels: string[];
}

export function parsePattern(template: string, site: Site, folder: string): PathPattern {
  const levels = template.split("/");
  const first = levels.findIndex(hasWildcard);
  const base = (first < 0 ? template : levels.slice(0, first).join("/")) || "/";
  return {
    base: normalize(expandVariables(base, site, folder)).replace(/(.)\/$/, "$1"),
    levels: first < 0 ? [] : levels.slice(first).filter(Boolean),
  };
}

export function hasWildcard(level: string): boolean {
  return /\*|!\(/.test(level);
}

/** Matches the pattern's paths and everything below them. */
export function patternSource({ base, levels }: PathPattern): string {
  return `^${[literalSource(base === "/" && levels.length > 0 ? "" : base), ...levels.map(levelSource)].join("/")}(/|$)`;
}

export function levelSource(level: string): string {
  if (!hasWildcard(level)) return literalSource(level);
  // picomatch's test for "not empty" fails on a name that starts with a line break.
  return picomatch.makeRe(level, { dot: true }).source.slice(1, -1).replaceAll("(?=.)", "(?=[^/])");
}
