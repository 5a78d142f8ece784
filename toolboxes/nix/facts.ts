import { resolve } from "node:path";

/** What the `nix-store` probe tells the owner of nix. */
export interface NixFacts {
  store: "daemon" | "single-user" | "private";
  /** Absent when nix is missing or must not be run. */
  binary?: string;
  /** Why no call can work, with the fix. */
  problem?: string;
  /** The part of the user's configuration that holds no secret and names no program. */
  settings: Record<string, string>;
  /** The user's experimental features, as far as they only extend the language. */
  features: string[];
  /** Whether the daemon lets this user override its settings and import unsigned paths. */
  trusted: boolean;
  /** The folder of the user's `<nixpkgs>`. */
  channel?: string;
  /** nix-index's search program. A wrapped one brings its own database. */
  locate?: { program: string; database?: string };
}

/** The folder that `spec.nixpkgs` names, unless it is a URL. */
export function localFolderOf(nixpkgs: string | undefined, workspace: string): string | undefined {
  const path = /^(?:path:|(?=[./]))(.+)$/.exec(nixpkgs ?? "")?.[1];
  return path && resolve(workspace, path);
}
