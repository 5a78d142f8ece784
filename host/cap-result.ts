import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { type Fields, isFields, type ToolResult } from "../protocol/wire.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import { KeptFile } from "../system/kept-file.ts";
import { clip, OUTPUT_CAP } from "../text/bounded-text.ts";

/** Room for a status line and field values around output that a tool has already cut to the cap. */
const MARGIN = 2000;

/** Holds any tool's result to the cap. The whole of it goes to a file that the shell can read. */
export function capResult(result: ToolResult, site: Site): ToolResult {
  const tooLarge = weigh(result.data) > OUTPUT_CAP + MARGIN;
  if (!tooLarge && result.text.length <= OUTPUT_CAP + MARGIN) return result;
  const folder = join(workspaceStateFolder(site), "output", "job");
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const file = new KeptFile(folder, "json");
  file.write(Buffer.from(`${JSON.stringify(result.data, undefined, 1)}\n`));
  file.close();
  const hint = file.path ? `the whole result is in ${file.path}` : "ask for less at a time";
  const data = tooLarge
    ? { ...shrink(result.data, OUTPUT_CAP - MARGIN, hint), truncated: true, result_file: file.path }
    : result.data;
  return { data, text: clip(result.text, OUTPUT_CAP, hint) };
}

/** The characters of content, which is what the cap counts. Keys and punctuation count one each. */
function weigh(value: unknown): number {
  if (typeof value === "string") return value.length;
  if (typeof value !== "object" || value === null) return 4;
  let sum = 0;
  for (const item of Object.values(value)) sum += 1 + weigh(item);
  return sum;
}

/** Small fields stay whole, and the large ones share the rest. Only text and lists are cut: half a value would mislead. */
function shrink(data: Fields, size: number, hint: string): Fields {
  const fields = Object.entries(data).sort(([, a], [, b]) => weigh(a) - weigh(b));
  const kept: Fields = {};
  let room = size;
  for (const [index, [key, value]] of fields.entries()) {
    const share = Math.floor(room / (fields.length - index));
    if (weigh(value) <= share) kept[key] = value;
    else if (key === "value" || isFields(value)) continue;
    else if (typeof value === "string") kept[key] = clip(value, share, hint);
    else if (Array.isArray(value)) kept[key] = firstItems(value, share, hint);
    room -= weigh(kept[key]);
  }
  return kept;
}

/** When not even the first item fits, it is cut in turn, since an empty list would read as "there are none". */
function firstItems(items: unknown[], room: number, hint: string): unknown[] {
  let used = 0;
  const end = items.findIndex((item) => {
    used += 1 + weigh(item);
    return used > room;
  });
  const [first] = items;
  if (end === 0 && isFields(first)) {
    const cut = shrink(first, room, hint);
    // The tool's schema may require a field that could only be left out.
    return Object.keys(cut).length === Object.keys(first).length ? [cut] : [];
  }
  return end < 0 ? items : items.slice(0, end);
}
