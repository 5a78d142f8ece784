import { type Fields, isFields } from "../../protocol/wire.ts";

export type KeyPath = (string | number)[];

/** A kind of settings file. An edit leaves the text around it as it was. */
export interface Format {
  /** What a new file starts as. */
  blank: string;
  parse(text: string): Fields;
  set(text: string, path: KeyPath, value: unknown): string;
  remove(text: string, path: KeyPath): string;
}

export function valueAt(root: unknown, path: KeyPath): unknown {
  return path.reduce<unknown>((value, key) => {
    if (typeof key === "number") return Array.isArray(value) ? value[key] : undefined;
    return isFields(value) ? value[key] : undefined;
  }, root);
}

/** A copy with one value set, or removed when it is undefined. */
export function withValue(root: unknown, [key, ...rest]: KeyPath, value: unknown): unknown {
  if (key === undefined) return value;
  const child = withValue(valueAt(root, [key]), rest, value);
  if (typeof key === "number") {
    return (Array.isArray(root) ? root : []).toSpliced(key, 1, ...(child === undefined ? [] : [child]));
  }
  const entries = Object.entries({ ...(isFields(root) ? root : {}), [key]: child });
  return Object.fromEntries(entries.filter(([, kept]) => kept !== undefined));
}

export function lineEnding(text: string): string {
  return text.includes("\r\n") ? "\r\n" : "\n";
}
