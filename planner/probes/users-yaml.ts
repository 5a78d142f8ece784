import { parse } from "yaml";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { readSmallFile } from "../../registry/links.ts";
import type { Watch } from "../../registry/watch.ts";

/** Another program's settings. A file that is absent or broken has none. */
export function readUsersYaml(file: string, watch: Watch): Fields {
  watch.content(file);
  const text = readSmallFile(file);
  if (!text) return {};
  try {
    const value: unknown = parse(text, { logLevel: "error", uniqueKeys: false });
    return isFields(value) ? value : {};
  } catch {
    return {};
  }
}
