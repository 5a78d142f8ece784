import type { Stats } from "node:fs";
import type { Site } from "../registry/site.ts";

// Names and paths here are Latin-1 text, which holds any bytes. Paths are absolute.

/** What a version control system knows about the workspace. It reads files, and starts no program. */
export interface History {
  /** The name of the file or folder that holds the metadata. */
  entry: string;
  /** Files that change what is known about their folder and all below it. */
  ruleFiles: string[];
  open(site: Site, files: ShellFiles): OpenHistory;
  /** Nothing outside a repository. */
  tracking(site: Site): Tracking | undefined;
}

/** For the commands that write settings into a project. Its paths are ordinary text. */
export interface Tracking {
  /** Whether the workspace is the top of its repository's main working tree. */
  isMainTop: boolean;
  tracks(file: string): boolean;
  /** The list of ignored files that is this user's alone, and the line there that names a file. */
  ignoreFile: string;
  ignoreLine(file: string): string;
}

/** The files that the shell can read, reached through no symlink. */
export interface ShellFiles {
  /** A descriptor of a regular file. */
  open(path: string): number | undefined;
  read(path: string, maxBytes: number): Buffer | undefined;
  list(folder: string): string[];
  /** Whether the shell can read a path, but not change it. */
  isFixed(path: string): boolean;
}

export interface OpenHistory {
  /** `names` are the folder's entries. Only the workspace has no parent. */
  enter(folder: string, names: string[], parent?: FolderHistory): FolderHistory;
  /** The paths about which it has learnt something since the last time. It is quick when there are none. */
  news(): string[];
}

export type FileStats = Pick<Stats, "size" | "ino" | "ctimeMs" | "mtimeMs">;

export interface FolderHistory {
  archive?: Archive;
  ignores(name: string, isFolder: boolean): boolean;
  /** Whether it records this file, or a file in this folder. */
  tracks(name: string): boolean;
  /** The id of the content that the archive holds for this name. */
  idOf(name: string): string | undefined;
  /** That id, when the stats show that the file still has that content. */
  vouch(name: string, stats: FileStats): string | undefined;
}

/** Content that need not be copied while it is recorded. */
export interface Archive {
  identify(content: Buffer): string;
  holds(id: string): boolean;
  /** The bytes of the working file of this size, or nothing when they cannot be told exactly. */
  read(id: string, size: number): Buffer | undefined;
  /** Returns a test of whether a file's content is in the current commit, or was when `news` was last asked. */
  committed(): (path: string, file: PastFile) => boolean;
}

export interface PastFile {
  id?: string;
  ctime: number;
  content(): Buffer | undefined;
}
