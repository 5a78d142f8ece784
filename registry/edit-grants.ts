import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { type Document, isMap, isNode, isScalar, isSeq, parseDocument, type YAMLSeq } from "yaml";
import { ToolcribError } from "../protocol/errors.ts";
import { type Grant, isListKey, pathOf, textOf, valueIn } from "./grants/grant.ts";
import { followLinks } from "./links.ts";
import { isOverlay, launcherOf, mergeLayers } from "./merge-layers.ts";
import type { Site } from "./site.ts";
import type { Toolbox } from "./toolbox.ts";
import { readText } from "./yaml-file.ts";

export type Action = "grant" | "revoke";

const LAYOUT = { lineWidth: 0, flowCollectionPadding: false };

/** Adds or removes one grant in the user's overlay, and keeps the rest of the file, comments included. No `after` means no change. */
export function editOverlay(
  site: Site,
  { name, layers }: Toolbox,
  action: Action,
  grant: Grant,
): { file: string; before?: string; after?: string } {
  const overlays = layers.filter(isOverlay);
  const path = pathOf(grant.key);
  const overriding = overlays.findLast(({ origin, value }) => origin === "flag" && valueIn(value, path) !== undefined);
  const defining = overlays[0]?.origin === "flag" ? overlays[0] : undefined;
  const layer = overriding ?? overlays.findLast(({ origin }) => origin === "user") ?? defining;
  const file = layer?.file ?? join(site.configFolder, "toolboxes", name, "toolbox.yaml");
  if (action === "grant" && !launcherOf(overlays))
    throw new ToolcribError("INVALID_ARGUMENT", `Only this workspace has a toolbox "${name}". Add --here.`);
  const before = existsSync(file) ? readText(file) : undefined;
  const earlier = valueIn(isListKey(grant.key) ? mergeLayers(name, overlays) : layer?.value, path);
  const after = editManifest(before, action, grant, earlier);
  if (after !== undefined) replaceFile(file, after);
  return { file, before, after };
}

/** The new text, or nothing if it would stay the same. `earlier` is what the key comes to now. */
export function editManifest(
  text: string | undefined,
  action: Action,
  { toolbox, key, value }: Grant,
  earlier: unknown,
): string | undefined {
  const path = pathOf(key);
  const wanted = action === "grant" ? value : undefined;
  const entries = (earlier ?? []) as unknown[];
  const isSame = (entry: unknown): boolean => textOf(isNode(entry) ? entry.toJSON() : entry) === textOf(value);
  if (isListKey(key) ? entries.some(isSame) === (action === "grant") : isDeepStrictEqual(earlier, wanted))
    return undefined;
  const document = parseDocument(text ?? `name: ${JSON.stringify(toolbox)}\n`, { merge: true });
  openMaps(document, path);
  if (isListKey(key)) {
    const node = document.getIn(path, true);
    // An overlay's list replaces the earlier one, so a new list starts from what is in force.
    const list: YAMLSeq = isSeq(node) ? node : document.createNode(entries);
    if (isScalar(node)) list.commentBefore = node.comment;
    if (action === "grant") list.add(document.createNode(value));
    else list.items = list.items.filter((item) => !isSame(item));
    document.setIn(path, list);
  } else if (wanted === undefined) document.deleteIn(path);
  else document.setIn(path, wanted);
  return document.toString(LAYOUT);
}

/** Each level above the key may be absent, empty or an alias. */
function openMaps(document: Document, path: string[]): void {
  for (let depth = 1; depth < path.length; depth++) {
    const above = path.slice(0, depth);
    if (!isMap(document.getIn(above)))
      document.setIn(above, document.createNode(valueIn(document.toJS(), above) ?? {}));
  }
}

/** Writes a whole file or nothing, through a symlink if the file is one. */
export function replaceFile(file: string, text: string): void {
  const { real, exists } = followLinks(file);
  const draft = `${real}.${process.pid}.tmp`;
  mkdirSync(dirname(real), { recursive: true });
  try {
    writeFileSync(draft, text, { mode: exists ? statSync(real).mode : 0o644 });
    renameSync(draft, real);
  } finally {
    rmSync(draft, { force: true });
  }
}
