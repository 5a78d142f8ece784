import { followLinks, type Resolved } from "../registry/links.ts";
import type { Link } from "../sandbox-profiles/policy.ts";
import type { Place } from "../sandbox-profiles/rules.ts";
import { isInside } from "../system/paths.ts";

/** Where one sandbox can write, and so plant a symlink. */
export interface Reach {
  mayWrite(path: string): boolean;
  surelyWrites(path: string): boolean;
}

/** Every sandbox has these. Settings often name /dev/null as a file, and a rule for it would turn the device off. */
const DEVICES = /^\/dev\/(null|zero|full|random|urandom|tty)$/;

/** Turns paths as written into real ones, and collects the symlinks that a sandbox needs to reach them. */
export class Places {
  readonly links = new Map<string, Link>();
  readonly warnings = new Set<string>();
  private readonly reaches: Reach[];

  constructor(reaches: Reach[]) {
    this.reaches = reaches;
  }

  /** For grants. A link that a sandbox could have planted must not carry a grant out of that sandbox's reach. */
  granted(paths: string[]): Place[] {
    return [...new Set(paths)].flatMap((path) => {
      const resolved = followLinks(path);
      const { real, folder, links } = resolved;
      if (!needsRule(resolved)) return [];
      if (this.reaches.some((reach) => links.some((link) => reach.mayWrite(link.path)) && !reach.surelyWrites(real))) {
        this.warnings.add(
          `${path} is not granted: it leads out through a symlink that a sandbox can change. Grant ${real} itself.`,
        );
        return [];
      }
      for (const link of links) this.links.set(link.path, link);
      return [{ path: real, folder }];
    });
  }

  /** For guards, which can only take access away. */
  guarded(paths: string[]): Place[] {
    const resolved = [...new Set(paths)].map((path) => followLinks(path));
    return resolved.filter(needsRule).map(({ real, folder }) => ({ path: real, folder }));
  }
}

/** The reach of some write paths, less the `closed` folders. A write path may itself be a planted link. */
export function reachOf(writePaths: string[], closed: string[]): Reach {
  const resolved = writePaths.map((path) => followLinks(path));
  const withNoLinkIn = (folders: string[]): string[] =>
    resolved.filter(({ links }) => !links.some(({ path }) => isInAny(path, folders))).map(({ real }) => real);
  const plain = withNoLinkIn(["/"]);
  const possible = withNoLinkIn(plain);
  const certain = withNoLinkIn(possible);
  return {
    mayWrite: (path) => isInAny(path, possible),
    surelyWrites: (path) => isInAny(path, certain) && !isInAny(path, closed),
  };
}

function needsRule({ exists, real }: Resolved): boolean {
  return exists && !DEVICES.test(real);
}

function isInAny(path: string, folders: string[]): boolean {
  return folders.some((folder) => isInside(path, folder));
}
