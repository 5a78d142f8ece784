import { isInside } from "../../protocol/paths.ts";
import { followLinks } from "../../registry/links.ts";
import type { Link } from "../../sandbox-profiles/policy.ts";
import type { Place } from "../../sandbox-profiles/rules.ts";

/** Turns paths as written into real ones, and collects the symlinks that a sandbox needs to reach them. */
export class Places {
  readonly links = new Map<string, Link>();
  readonly warnings = new Set<string>();
  private readonly writable: string[];

  /** `writable` is where a sandbox can plant a symlink. */
  constructor(writable: string[]) {
    this.writable = writable;
  }

  /** For grants. A link that a sandbox could have planted must not carry a grant anywhere else. */
  granted(paths: string[]): Place[] {
    return [...new Set(paths)].flatMap((path) => {
      const { real, exists, folder, links } = followLinks(path);
      if (!exists) return [];
      if (links.some((link) => this.isWritable(link.path)) && !this.isWritable(real)) {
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
    return resolved.filter(({ exists }) => exists).map(({ real, folder }) => ({ path: real, folder }));
  }

  private isWritable(path: string): boolean {
    return this.writable.some((folder) => isInside(path, folder));
  }
}
