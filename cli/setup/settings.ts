import { isDeepStrictEqual } from "node:util";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { type Format, type KeyPath, valueAt, withValue } from "./format.ts";

export type Setting = { stopsShell?: boolean } /**
 * toolcrib's own entry. Keys that the user added to it stay, until the whole entry is undone. So do the user's values
 * for `defaults`, where a list only grows.
 */ & (
  | { path: string[]; entry: Fields; defaults?: Fields }
  | { path: string[]; value: boolean | string }
  /** A list that must exist, with this item in it. */
  | { path: string[]; item?: string }
);

/** What a setting replaced, so that undoing takes back only what setup did. */
export interface Earlier {
  /** How many keys of the path existed. */
  depth: number;
  /** The earlier value, or for a list whether it held the item. */
  value?: unknown;
}

export function noteEarlier(document: Fields, setting: Setting): Earlier {
  const { path } = setting;
  const depth = path.filter((_, index) => valueAt(document, path.slice(0, index + 1)) !== undefined).length;
  const value = valueAt(document, path);
  if ("entry" in setting) return { depth };
  return { depth, value: "value" in setting ? value : Array.isArray(value) && value.includes(setting.item) };
}

export function applySetting(format: Format, text: string, setting: Setting): string {
  const { path } = setting;
  if ("value" in setting) return write(format, text, path, setting.value);
  if ("entry" in setting) {
    const document = format.parse(text);
    const defaults = leaves(setting.defaults ?? {}, path).map(([at, value]): [KeyPath, unknown] => {
      const own = valueAt(document, at) ?? value;
      return [at, Array.isArray(own) && Array.isArray(value) ? [...new Set([...own, ...value])] : own];
    });
    return [...leaves(setting.entry, path), ...defaults]
      .filter(([at, value]) => !isDeepStrictEqual(valueAt(document, at), value))
      .reduce((result, [at, value]) => write(format, result, at, value), text);
  }
  const list = valueAt(format.parse(text), path) ?? [];
  if (!Array.isArray(list)) throw new Error(`${path.join(".")} is not a list`);
  if (setting.item === undefined || list.includes(setting.item)) return write(format, text, path, list);
  return write(format, text, [...path, list.length], setting.item);
}

export function undoSetting(format: Format, text: string, setting: Setting, earlier: Earlier = { depth: 0 }): string {
  const { path } = setting;
  const now = valueAt(format.parse(text), path);
  let result = text;
  if ("entry" in setting) result = write(format, text, path, undefined);
  else if ("value" in setting) result = now === setting.value ? write(format, text, path, earlier.value) : text;
  else if (Array.isArray(now) && now.includes(setting.item) && !earlier.value) {
    result = write(format, text, [...path, now.indexOf(setting.item)], undefined);
  }
  for (let depth = path.length; depth > earlier.depth; depth--) {
    const container = valueAt(format.parse(result), path.slice(0, depth));
    if (isEmpty(container)) result = write(format, result, path.slice(0, depth), undefined);
  }
  return result;
}

/** Reads the result back, so that an unusual file gives an error and never a wrong edit. */
function write(format: Format, text: string, path: KeyPath, value: unknown): string {
  const before = format.parse(text);
  if (isDeepStrictEqual(valueAt(before, path), value)) return text;
  for (const [index, key] of path.entries()) {
    const parent = valueAt(before, path.slice(0, index));
    if (typeof key === "string" && parent !== undefined && !isFields(parent)) {
      throw new Error(`${path.slice(0, index).join(".")} is not a map`);
    }
  }
  const result = value === undefined ? format.remove(text, path) : format.set(text, path, value);
  const content = (document: unknown): unknown =>
    new Map(leaves(document, []).map(([at, leaf]) => [JSON.stringify(at), leaf]));
  if (!isDeepStrictEqual(content(format.parse(result)), content(withValue(before, path, value)))) {
    throw new Error(`${path.join(".")} is repeated, or is written in a form that setup cannot edit`);
  }
  return result;
}

function leaves(value: unknown, path: KeyPath): [KeyPath, unknown][] {
  if (!isFields(value) || value instanceof Date) return [[path, value]];
  return Object.entries(value).flatMap(([key, child]) => leaves(child, [...path, key]));
}

function isEmpty(value: unknown): boolean {
  return typeof value === "object" && value !== null && Object.keys(value).length === 0;
}
