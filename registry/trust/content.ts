import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { entriesOf, followLinks, statsOf } from "../links.ts";
import { passesThroughWorkspace } from "../programs.ts";
import type { Search } from "../sources.ts";

/** One toolbox's folder, as far as trust goes. */
export interface Content {
  /** The manifest, relative to the folder of toolboxes. */
  name: string;
  text: string;
  /** The digest of each other file in its folder, if it may run one of them. */
  programs: Record<string, string>;
}

const MAX_ENTRIES = 10_000;
const MAX_BYTES = 256 * 1024 * 1024;

/** A link is followed while it stays in the workspace, where a checkout can change what it leads to. */
export function digestPrograms(manifest: string, { site, watch }: Search): Record<string, string> {
  const top = dirname(manifest);
  const digests = new Map<string, string>();
  const names = entriesOf(top).filter((name) => name !== basename(manifest));
  const entered = new Set([followLinks(top).real]);
  let bytes = 0;
  for (const name of names) {
    const { real } = followLinks(join(top, name));
    const stats = statsOf(real);
    watch.content(join(top, name));
    bytes += stats?.isFile() && passesThroughWorkspace(site, real) ? stats.size : 0;
    if (names.length > MAX_ENTRIES || bytes > MAX_BYTES) throw tooLarge(top);
    if (!passesThroughWorkspace(site, real) || entered.has(real)) digests.set(name, `link to ${real}`);
    else if (stats?.isFile()) digests.set(name, createHash("sha256").update(readFileSync(real)).digest("hex"));
    else if (stats?.isDirectory()) {
      entered.add(real);
      names.push(...entriesOf(real).map((inner) => join(name, inner)));
    }
  }
  return Object.fromEntries(digests);
}

function tooLarge(folder: string): ToolcribError {
  return new ToolcribError(
    "INVALID_ARGUMENT",
    `${folder} holds more than ${MAX_ENTRIES} files or 256 MiB, which is too much to watch for a change. ` +
      "Bundle its program, or keep it outside the workspace with toolcrib install.",
  );
}
