// The private HOME is arranged from inside, where a symlink that the shell left in it leads nowhere new.
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { isInside, upFrom } from "../../system/paths.ts";
import type { BridgeSettings } from "./settings.ts";

/** The links of the last start, so that a revoked one can be taken away. */
const RECORD = ".toolcrib-links";
/** Ends the name of what was in a link's place. */
const ASIDE = ".before-grant";

export function arrangeHome(
  home: string,
  { homeFiles, homeLinks }: Pick<BridgeSettings, "homeFiles" | "homeLinks">,
): void {
  const attempt = (name: string, step: (path: string) => void): void => {
    try {
      step(join(home, name));
    } catch (error) {
      process.stderr.write(`Cannot write ${join(home, name)}: ${error}\n`);
    }
  };
  attempt(RECORD, (record) => {
    const before: Record<string, string> = fs.existsSync(record)
      ? JSON.parse(fs.readFileSync(record, "utf8")).links
      : {};
    for (const [name, target] of Object.entries(before))
      if (homeLinks[name] !== target) attempt(name, (path) => unlink(path, target));
  });
  attempt(RECORD, (record) => {
    if (Object.keys(homeLinks).length === 0) fs.rmSync(record, { force: true });
    else fs.writeFileSync(record, JSON.stringify({ version: 1, links: homeLinks }));
  });
  // What lies behind a link may be the user's own file.
  const isLinked = (path: string): boolean =>
    upFrom(path).some((step) => step !== home && isInside(step, home) && targetOf(step));
  for (const [name, target] of Object.entries(homeLinks))
    attempt(name, (path) => isLinked(dirname(path)) || link(path, target));
  for (const [name, text] of Object.entries(homeFiles)) attempt(name, (path) => isLinked(path) || write(path, text));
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
