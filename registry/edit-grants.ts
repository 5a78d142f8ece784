import { existsSync, mkdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Document, isMap, isScalar, isSeq, parseDocument, type YAMLSeq } from "yaml";
import { type Grants, grantsSchema, type PartialGrants } from "../sandbox-profiles/grants.ts";
import type { LimitKey } from "../sandbox-profiles/limits.ts";
import { validate } from "../schemas/validation.ts";
import { followLinks } from "./links.ts";
import type { Site } from "./site.ts";
import type { Toolbox } from "./toolbox.ts";
import { readText } from "./yaml-file.ts";

export type ListKey = { [Key in keyof Grants]: Grants[Key] extends unknown[] ? Key : never }[keyof Grants];

export interface GrantEdit {
  action: "grant" | "revoke";
  key: ListKey;
  value: string | number;
}

const LAYOUT = { lineWidth: 0, flowCollectionPadding: false };

/** Adds or removes one grant in the user's overlay, and keeps the rest of the file, comments included. */
export function editGrants(site: Site, toolbox: Toolbox, edit: GrantEdit): { file: string; changed: boolean } {
  const { action, key, value } = edit;
  validate(grantsSchema, { [key]: [value] }, `Cannot ${action} ${value}`);
  const file = overlayFile(site, toolbox, (sandbox) => sandbox[key]);
  const fallback = [...toolbox.grants[key]].filter((item) => item === "${WORKSPACE}");
  const current: (string | number)[] = toolbox.manifest.sandbox?.[key] ?? fallback;
  if (current.includes(value) === (action === "grant")) return { file, changed: false };

  const document = openOverlay(file, toolbox);
  const node = document.getIn(["sandbox", key], true);
  // An overlay's list replaces the earlier one, so a new list starts from what is in force.
  const list: YAMLSeq = isSeq(node) ? node : document.createNode(current);
  if (isScalar(node)) list.commentBefore = node.comment;
  if (action === "grant") list.add(document.createNode(value));
  else list.items = list.items.filter((item) => !isScalar(item) || String(item.value) !== String(value));
  document.setIn(["sandbox", key], list);
  replaceFile(file, document.toString(LAYOUT));
  return { file, changed: true };
}

/** Sets one limit in the user's overlay, or without a value removes it from there. */
export function editLimit(
  site: Site,
  toolbox: Toolbox,
  key: LimitKey,
  value?: number,
): { file: string; changed: boolean } {
  const file = overlayFile(site, toolbox, ({ limits }) => limits?.[key]);
  const written = toolbox.layers.find((layer) => layer.file === file)?.value.sandbox?.limits;
  if (written?.[key] === value) return { file, changed: false };
  const document = openOverlay(file, toolbox);
  if (!isMap(document.getIn(["sandbox", "limits"])))
    document.setIn(["sandbox", "limits"], document.createNode(written ?? {}));
  if (value === undefined) document.deleteIn(["sandbox", "limits", key]);
  else document.setIn(["sandbox", "limits", key], value);
  replaceFile(file, document.toString(LAYOUT));
  return { file, changed: true };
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

function openOverlay(file: string, { name }: Toolbox): Document {
  const document = parseDocument(existsSync(file) ? readText(file) : `name: ${JSON.stringify(name)}\n`);
  if (!isMap(document.get("sandbox"))) document.set("sandbox", document.createNode({}));
  return document;
}

/** The user's overlay, unless a `--toolboxes` manifest would override it or is the only one of this name. */
function overlayFile(site: Site, { name, layers }: Toolbox, sets: (sandbox: PartialGrants) => unknown): string {
  const overriding = layers.findLast(({ origin, value }) => origin === "flag" && sets(value.sandbox ?? {}));
  const user = layers.findLast(({ origin }) => origin === "user");
  const defining = layers[0]?.origin === "flag" ? layers[0] : undefined;
  return (overriding ?? user ?? defining)?.file ?? join(site.configFolder, "toolboxes", name, "toolbox.yaml");
}
