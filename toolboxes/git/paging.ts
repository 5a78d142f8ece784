import { ToolcribError, z } from "../kit/index.ts";
import { nextStep } from "./fields.ts";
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
  next_step: nextStep,
});

/** Keeps git from running anything to make a diff, and its shape the same under any configuration. */
const PLAIN_DIFF = ["--no-ext-diff", "--no-textconv", "--no-color", "--no-relative", "-M"];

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

interface PatchOptions {
  cursor?: string;
  stat?: boolean;
  context?: number;
  /** What git needs to report dirty submodules. */
  env?: Record<string, string>;
}

/** For a script the patch is whole, and in a pipe it is git's own bytes, binary files included. */
export async function pagePatch(
  git: Repository,
  [command = "", ...args]: string[],
  { env, ...options }: PatchOptions,
): Promise<z.output<typeof patchPage>> {
  const { whole, pipe } = git.context;
  const [start, firstFile] = readCursor(options.cursor);
  const plain = [command, ...PLAIN_DIFF, ...(env ? [] : ["--ignore-submodules=dirty"])];
  const lines = `-U${options.context ?? 3}`;
  if (pipe && !options.stat) {
    await git.stream([...plain, lines, "--binary", ...args], { env });
    return { files: [], total_files: 0, patch: "" };
  }
  const [numbers, text] = await Promise.all([
    git.output([...plain, "--numstat", "-z", ...args], { env }),
    options.stat ? "" : git.output([...plain, lines, ...args], { env, maxBytes: 128 * 1024 * 1024 }),
  ]);
  const all = parseNumstat(numbers);
  const patch = whole ? text.slice(start) : pageOf(text, start);
  const room = whole ? Number.POSITIVE_INFINITY : FILES_PAGE + PAGE - patch.length;
  const files = firstThatFit(all.slice(firstFile), room, ({ path, from = "" }) => path.length + from.length + 24);
  const more = start + patch.length < text.length || firstFile + files.length < all.length;
  const next_cursor = more ? `${start + patch.length}:${firstFile + files.length}` : undefined;
  return {
    files: files.map((file) => git.fileFromTop(file)),
    total_files: all.length,
    patch,
    next_cursor,
    next_step: callAgain("cursor", next_cursor),
  };
}

export function renderPatchPage({ files = [], patch, next_cursor }: Partial<z.output<typeof patchPage>>): string {
  const lines = files.map((file) => `${file.binary ? "binary" : `+${file.added} -${file.deleted}`} ${showFile(file)}`);
  return ([lines.join("\n"), patch].filter(Boolean).join("\n\n") || "No changes.") + moreLine(next_cursor);
}

export function moreLine(next: string | undefined): string {
  return stepLine(callAgain("cursor", next));
}

/** How to get the next page, if there is one. */
export function callAgain(argument: string, value: string | number | undefined): string | undefined {
  return value ? `there is more: call again with "${argument}": ${JSON.stringify(value)}` : undefined;
}

export function stepLine(step: string | undefined): string {
  return step ? `\n[${step}]` : "";
}
