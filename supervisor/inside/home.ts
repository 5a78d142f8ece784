// The private HOME is arranged from inside, where a symlink that the shell left in it leads nowhere new.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { isInside, upFrom } from "../../system/paths.ts";
import type { BridgeSettings } from "./settings.ts";

type Arrangement = Pick<BridgeSettings, "homeFiles" | "homeLinks">;

/** What the last start arranged, so that a revoked grant leaves nothing and the sandbox's own edits last. */
const RECORD = ".toolcrib-home.json";
/** Ends the name of what was in a link's place. */
const ASIDE = ".before-grant";

export function arrangeHome(home: string, { homeFiles, homeLinks }: Arrangement): void {
  const before = recall(join(home, RECORD));
  // What lies behind a link may be the user's own file.
  const isLinked = (path: string): boolean =>
    upFrom(path).some((step) => step !== home && isInside(step, home) && targetOf(step));
  const each = (entries: Record<string, string>, step: (path: string, value: string, name: string) => void): void => {
    for (const [name, value] of Object.entries(entries)) {
      try {
        step(join(home, name), value, name);
      } catch (error) {
        process.stderr.write(`Cannot write ${join(home, name)}: ${error}\n`);
      }
    }
  };
  each(before.homeLinks, (path, target, name) => homeLinks[name] === target || unlink(path, target));
  each(before.homeFiles, (path, text, name) => name in homeFiles || isLinked(path) || removeUnedited(path, text));
  each(homeLinks, (path, target) => isLinked(dirname(path)) || link(path, target));
  each(homeFiles, (path, text, name) => {
    if (!isLinked(path) && (before.homeFiles[name] !== text || !exists(path))) write(path, text);
  });
  const record = JSON.stringify({ version: 1, homeFiles, homeLinks });
  each({ [RECORD]: record }, (path, text) => isLinked(path) || write(path, text));
}

/** Without a record that can be read, every file is written anew. */
function recall(record: string): Arrangement {
  try {
    const { homeFiles, homeLinks } = JSON.parse(fs.readFileSync(record, "utf8"));
    return { homeFiles: { ...homeFiles }, homeLinks: { ...homeLinks } };
  } catch {
    return { homeFiles: {}, homeLinks: {} };
  }
}

function removeUnedited(path: string, text: string): void {
  if (exists(path) && fs.readFileSync(path, "utf8") === text) fs.unlinkSync(path);
}

function link(path: string, target: string): void {
  if (targetOf(path) === target) return;
  fs.mkdirSync(dirname(path), { recursive: true });
  if (exists(path)) fs.renameSync(path, exists(path + ASIDE) ? `${path}${ASIDE}-${Date.now()}` : path + ASIDE);
  fs.symlinkSync(target, path);
}

function unlink(path: string, target: string): void {
  if (targetOf(path) !== target) return;
  fs.unlinkSync(path);
  if (exists(path + ASIDE)) fs.renameSync(path + ASIDE, path);
}

function write(path: string, text: string): void {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
}

function exists(path: string): boolean {
  return fs.lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function targetOf(path: string): string | undefined {
  return fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ? fs.readlinkSync(path) : undefined;
}
