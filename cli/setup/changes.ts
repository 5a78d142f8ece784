import { accessSync, chmodSync, constants, existsSync, rmdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { replaceFile } from "../../registry/edit-grants.ts";
import { entriesOf, peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";
import { vouchForContent } from "../../workspace/vouchers.ts";
import { usageError } from "../command.ts";
import { type Receipts, readReceipts, writeReceipts } from "./receipts.ts";
import { applySetting, noteEarlier, undoSetting } from "./settings.ts";
import { formatOf, readText, splitMark } from "./settings-file.ts";
import { receiptKeyOf, type Target } from "./target.ts";

/** A text that is undefined stands for a file that does not exist. */
export interface Change {
  file: string;
  before?: string;
  after?: string;
  receipt?: Receipts[string];
  receiptKey?: string;
}

/** Works out every change and writes nothing, so one bad file leaves all of them untouched. */
export function planChanges(site: Site, targets: Target[], undo: boolean): Change[] {
  const receipts = readReceipts(site);
  return targets.map((target) => {
    const [{ file }, receiptKey] = [target, receiptKeyOf(target)];
    try {
      const change = (undo ? planUndo : planSetup)(site, target, {
        file,
        before: readText(file),
        receipt: receipts[receiptKey],
      });
      if (change.before !== undefined && change.after !== change.before) accessSync(file, constants.W_OK);
      return { ...change, receiptKey };
    } catch (error) {
      throw usageError(`Cannot edit ${file} (${messageOf(error)}). Nothing was changed. Fix the file and try again.`);
    }
  });
}

export function applyChanges(site: Site, changes: Change[]): void {
  const stale = changes.find(({ file, before }) => readText(file) !== before);
  if (stale) throw usageError(`${stale.file} was edited in the meantime. Nothing was changed. Run setup again.`);
  const receipts = readReceipts(site);
  for (const { file, before, after, receipt, receiptKey = file } of changes) {
    if (after !== before) store(site, file, after);
    // A client keeps its login in the settings that it has under HOME.
    if (before === undefined && after !== undefined && !isInside(file, site.workspace)) chmodSync(file, 0o600);
    if (receipt) receipts[receiptKey] = receipt;
    else delete receipts[receiptKey];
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
  const known = created ? undefined : receipt;
  const notes = earlier.map((note, index) => known?.earlier[index] ?? note);
  return { file, before, after, receipt: { created: known?.created ?? created, earlier: notes, users } };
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
