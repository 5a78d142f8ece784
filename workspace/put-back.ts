import { randomBytes } from "node:crypto";
import { linkSync, mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { systemCode, ToolcribError } from "../protocol/errors.ts";
import { peek } from "../registry/links.ts";
import type { Site } from "../registry/site.ts";
import { below, inFolder, makeFolder, pinned } from "./anchored.ts";
import type { Entry } from "./snapshot.ts";
import { vouchForContent } from "./vouchers.ts";

/** Writes a snapshot to a path as new files, which appear whole. It replaces nothing and follows no symlink. */
export function putBack(site: Site, path: string, entries: Entry[]): void {
  const [top] = entries;
  if (peek(path)) throw taken(path);
  if (!top || entries.some(({ kind }) => kind === "other")) {
    throw new ToolcribError("FAILED", `${path} was or held a pipe or a socket. Decline the request.`);
  }
  for (const { names, kind, content } of entries) {
    if (kind !== "folder") vouchForContent(site, join(path, ...names.map(String)), content);
  }
  makeFolder(dirname(path));
  inFolder(dirname(path), (anchor) => {
    const [draft, final] = [
      below(anchor, `.toolcrib-${randomBytes(6).toString("hex")}`),
      below(anchor, basename(path)),
    ];
    try {
      if (top.kind === "link") return symlinkSync(top.content, final);
      for (const entry of entries) writeBelow(draft, entry.names, entry);
      publish(draft, final, top);
    } catch (error) {
      throw /^(EEXIST|ENOTEMPTY)$/.test(systemCode(error) ?? "") ? taken(path) : error;
    } finally {
      rmSync(draft, { recursive: true, force: true });
    }
  });
}

function writeBelow(path: Buffer, [name, ...rest]: Buffer[], entry: Entry): void {
  const { kind, mode, content } = entry;
  if (name) pinned(path, (anchor) => writeBelow(below(anchor, name), rest, entry));
  else if (kind === "folder") mkdirSync(path, { mode: mode | 0o700 });
  else if (kind === "link") symlinkSync(content, path);
  else writeFileSync(path, content, { flag: "wx", mode });
}

/** Unlike a rename, a link fails when the name is taken. Some file systems have no links. */
function publish(draft: Buffer, final: Buffer, { kind }: Entry): void {
  try {
    if (kind === "file") linkSync(draft, final);
    else renameSync(draft, final);
  } catch (error) {
    if (!/^(EPERM|ENOTSUP|ENOSYS)$/.test(systemCode(error) ?? "")) throw error;
    renameSync(draft, final);
  }
}

function taken(path: string): ToolcribError {
  return new ToolcribError("FAILED", `${path} exists, so nothing was written. Move it away, or decline the request.`);
}
