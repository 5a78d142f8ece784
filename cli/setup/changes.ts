import { accessSync, constants, existsSync, readFileSync, rmdirSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { replaceFile } from "../../registry/edit-grants.ts";
import { entriesOf, followLinks, peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";
import { vouchForContent } from "../../workspace/vouchers.ts";
import { usageError } from "../command.ts";
import type { Target } from "./clients.ts";
import type { Format } from "./format.ts";
import { json } from "./json-format.ts";
import { type Receipts, readReceipts, writeReceipts } from "./receipts.ts";
import { applySetting, noteEarlier, undoSetting } from "./settings.ts";
import { toml } from "./toml-format.ts";
import { overlayYaml } from "./yaml-format.ts";

/** A text that is undefined stands for a file that does not exist. */
export interface Change {
  file: string;
  before?: string;
  after?: string;
  receipt?: Receipts[string];
}

const MAX_BYTES = 1024 * 1024;

/** Works out every change and writes nothing, so one bad file leaves all of them untouched. */
export function planChanges(site: Site, targets: Target[], undo: boolean): Change[] {
  const receipts = readReceipts(site);
  return targets.map((target) => {
    const { file } = target;
    try {
      const change = (undo ? planUndo : planSetup)(site, target, { file, before: read(file), receipt: receipts[file] });
      if (change.before !== undefined && change.after !== change.before) accessSync(file, constants.W_OK);
      return change;
    } catch (error) {
      throw usageError(`Cannot edit ${file} (${messageOf(error)}). Nothing was changed. Fix the file and try again.`);
    }
  });
}

export function applyChanges(site: Site, changes: Change[]): void {
  const stale = changes.find(({ file, before }) => read(file) !== before);
  if (stale) throw usageError(`${stale.file} was edited in the meantime. Nothing was changed. Run setup again.`);
  const receipts = readReceipts(site);
  for (const { file, before, after, receipt } of changes) {
    if (after !== before) store(site, file, after);
    if (receipt) receipts[file] = receipt;
    else delete receipts[file];
    writeReceipts(site, receipts);
  }
}

function planSetup({ workspace }: Site, target: Target, { file, before, receipt }: Change): Change {
  const users = [...new Set([...(receipt?.users ?? []), workspace])];
  const created = before === undefined;
  if ("text" in target) return { file, before, after: before ?? target.text, receipt: { created, earlier: [], users } };
  const format = formatOf(file);
  const [mark, body] = splitMark(before);
  const text = body.trim() ? body : format.blank;
  const earlier = target.settings.map((setting) => noteEarlier(format.parse(text), setting));
  const after = mark + target.settings.reduce((result, setting) => applySetting(format, result, setting), text);
  return { file, before, after, receipt: receipt && !created ? { ...receipt, users } : { created, earlier, users } };
}

function planUndo({ workspace }: Site, target: Target, { file, before, receipt }: Change): Change {
  if ("text" in target || target.shared) {
    const users = receipt?.users.filter((user) => user !== workspace && existsSync(user)) ?? [];
    if (receipt && users.length > 0) return { file, before, after: before, receipt: { ...receipt, users } };
  }
  if ("text" in target) return { file, before, after: before === target.text ? undefined : before };
  const format = formatOf(file);
  const [mark, body] = splitMark(before);
  if (!body.trim()) return { file, before, after: before };
  const text = target.settings.reduceRight(
    (result, setting, index) => undoSetting(format, result, setting, receipt?.earlier[index]),
    body,
  );
  const spent = text !== body && text.trim() === format.blank.trim() && receipt?.created !== false;
  return { file, before, after: spent && !peek(file)?.isSymbolicLink() ? undefined : mark + text };
}

function formatOf(file: string): Format {
  if (/\.ya?ml$/.test(file)) return overlayYaml;
  return file.endsWith(".toml") ? toml : json;
}

function splitMark(text = ""): [string, string] {
  return text.startsWith("\ufeff") ? ["\ufeff", text.slice(1)] : ["", text];
}

function read(file: string): string | undefined {
  const { real, exists } = followLinks(file);
  if (!exists) return undefined;
  const stats = statSync(real);
  if (!stats.isFile() || stats.size > MAX_BYTES) throw new Error("it is not a regular file of at most 1 MiB");
  return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(readFileSync(real));
}

function store(site: Site, file: string, text: string | undefined): void {
  if (text !== undefined) {
    if (isInside(file, site.workspace)) vouchForContent(site, file, text);
    replaceFile(file, text);
    return;
  }
  rmSync(file);
  const folder = dirname(file);
  if (folder !== site.workspace && peek(folder)?.isDirectory() && entriesOf(folder).length === 0) rmdirSync(folder);
}
