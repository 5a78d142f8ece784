import { ToolcribError, z } from "../kit/index.ts";
import { changedFile, parseNumstat, showFile } from "./parse.ts";
import type { Repository } from "./repository/repository.ts";

const PAGE = 22_000;
const FILES_PAGE = 6000;
/** For a list of commits or of blamed lines. */
export const LIST_PAGE = 26_000;

export const cursor = z.string().optional().describe("next_cursor of the page before");
export const patchPage = z.object({
  files: z.array(changedFile),
  total_files: z.int(),
  patch: z.string(),
  next_cursor: z.string().optional(),
});

/** Keeps git from running anything to make a diff, and its shape the same under any configuration. */
const PLAIN_DIFF = ["--no-ext-diff", "--no-textconv", "--no-color", "--no-relative", "--ignore-submodules=dirty", "-M"];

/** Where the next page of the text and of the file list start. */
function readCursor(given = "0:0"): [number, number] {
  const match = /^(\d+):(\d+)$/.exec(given);
  if (!match)
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      "cursor must be the next_cursor of an earlier result. Leave it out to start again.",
    );
  return [Number(match[1]), Number(match[2])];
}

/** The page of a text that a cursor names. */
export function pageText(text: string, given: string | undefined): { page: string; next_cursor?: string } {
  const [start] = readCursor(given);
  const page = pageOf(text, start);
  return { page, next_cursor: start + page.length < text.length ? `${start + page.length}:0` : undefined };
}

/** As many of the first items as fit in `room` characters, and at least one. */
export function firstThatFit<Item>(items: Item[], room: number, sizeOf: (item: Item) => number): Item[] {
  let used = 0;
  return items.filter((item, index) => {
    used += sizeOf(item);
    return used < room || index === 0;
  });
}

/** One page, ending at a line where it can. */
function pageOf(text: string, start: number): string {
  const page = text.slice(start, start + PAGE);
  if (start + PAGE >= text.length) return page;
  return page.slice(0, page.lastIndexOf("\n") + 1) || page.replace(/[\ud800-\udbff]$/, "");
}

export async function pagePatch(
  git: Repository,
  [command = "", ...args]: string[],
  options: { cursor?: string; stat?: boolean; context?: number },
): Promise<z.output<typeof patchPage>> {
  const [start, firstFile] = readCursor(options.cursor);
  const [numbers, whole] = await Promise.all([
    git.output([command, ...PLAIN_DIFF, "--numstat", "-z", ...args]),
    options.stat
      ? ""
      : git.output([command, ...PLAIN_DIFF, `-U${options.context ?? 3}`, ...args], { maxBytes: 128 * 1024 * 1024 }),
  ]);
  const all = parseNumstat(numbers);
  const patch = pageOf(whole, start);
  const room = FILES_PAGE + PAGE - patch.length;
  const files = firstThatFit(all.slice(firstFile), room, ({ path, from = "" }) => path.length + from.length + 24);
  const more = start + patch.length < whole.length || firstFile + files.length < all.length;
  return {
    files: files.map((file) => git.fileFromTop(file)),
    total_files: all.length,
    patch,
    next_cursor: more ? `${start + patch.length}:${firstFile + files.length}` : undefined,
  };
}

export function renderPatchPage({ files = [], patch, next_cursor }: Partial<z.output<typeof patchPage>>): string {
  const lines = files.map((file) => `${file.binary ? "binary" : `+${file.added} -${file.deleted}`} ${showFile(file)}`);
  return ([lines.join("\n"), patch].filter(Boolean).join("\n\n") || "No changes.") + moreLine(next_cursor);
}

export function moreLine(next: string | undefined): string {
  return next ? `\n[there is more: call again with "cursor": "${next}"]` : "";
}
