import type { Site } from "../registry/site.ts";
import type { Watch } from "../registry/watch.ts";

export interface KeptMetadata {
  /** Read-only for everyone but the keeper. */
  protect: string[];
  /** What a reader of the workspace also reads. It may lie outside the workspace. */
  read: string[];
  /** Folders beyond the workspace that the shell can write, and that hold such metadata. The keeper gets them too. */
  folders: string[];
  /** Files that hold a credential, each with the text to show in its place. */
  redacted: Record<string, string>;
}

/**
 * Metadata in the workspace that only one binary's owner may write. That owner is the keeper. It has to write what the
 * shell may not, so it is mounted without the shell's guards, holds itself to them, and asks before it crosses one.
 */
export interface Keeper {
  binary: string;
  /** The name of the file or folder that holds the metadata, wherever it is. */
  entry: string;
  /** It must be quick: it starts no program, and does not walk the workspace. `granted` is what the shell can write. */
  findMetadata(site: Site, watch: Watch, granted: string[]): KeptMetadata;
  /** The workspace's working trees. It starts no program. */
  workingTrees?(site: Site): WorkingTree[];
  /** The workspace's remotes that a person chose. */
  trustedRemotes?(site: Site, watch: Watch): Promise<TrustedRemote[]>;
}

/** Neither URL holds a credential. */
export interface TrustedRemote {
  /** As the metadata has it. */
  written: string;
  /** After the user's own rewriting rules and host aliases. */
  url: string;
}

/** What one working tree's metadata says of the files that the keeper's binary writes there, whoever runs it. */
export interface WorkingTree {
  /** It counts only while no sandbox can write this folder. */
  metadata: string;
  /** When the change that is under way began, if there is one. */
  busySince(): number | undefined;
  /** Whether this very file was recorded since it was written, with the content that it has now. */
  wrote(path: string): boolean;
}

export function findKeptMetadata(keepers: Keeper[], site: Site, watch: Watch, granted: string[] = []): KeptMetadata {
  const found = keepers.map((keeper) => keeper.findMetadata(site, watch, granted));
  return {
    protect: found.flatMap(({ protect }) => protect),
    read: found.flatMap(({ read }) => read),
    folders: found.flatMap(({ folders }) => folders),
    redacted: Object.assign({}, ...found.map(({ redacted }) => redacted)),
  };
}
