import { readFileSync, statSync } from "node:fs";
import type { Fields } from "../../protocol/wire.ts";
import { followLinks } from "../../registry/links.ts";
import type { Format } from "./format.ts";
import { json } from "./json-format.ts";
import { toml } from "./toml-format.ts";
import { overlayYaml } from "./yaml-format.ts";

/** Claude Code keeps its history in the file of its local scope. */
const MAX_MIB = 32;

export function formatOf(file: string): Format {
  if (/\.ya?ml$/.test(file)) return overlayYaml;
  return file.endsWith(".toml") ? toml : json;
}

/** Nothing for a file that does not exist. */
export function readText(file: string): string | undefined {
  const { real, exists } = followLinks(file);
  if (!exists) return undefined;
  const stats = statSync(real);
  if (!stats.isFile() || stats.size > MAX_MIB * 2 ** 20)
    throw new Error(`it is not a regular file of at most ${MAX_MIB} MiB`);
  return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(readFileSync(real));
}

/** Parts a byte order mark from the rest. */
export function splitMark(text = ""): [string, string] {
  return text.startsWith("\ufeff") ? ["\ufeff", text.slice(1)] : ["", text];
}

/** For looking only. A file that cannot be read sets nothing. */
export function readSettings(file: string): Fields {
  try {
    return formatOf(file).parse(splitMark(readText(file))[1]);
  } catch {
    return {};
  }
}
