import { existsSync, readdirSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";
import { isInside, isRunTime, maySplit, type ToolboxContext } from "../../kit/index.ts";
import type { GitLayout } from "../layout.ts";
import { locate, readText } from "../repository/locate.ts";
import { markedOperation } from "../repository/operation.ts";
import type { Surroundings } from "./translator.ts";

const REVISION = /^(-|HEAD|@|[A-Z]+_HEAD|[0-9a-f]{7,64})$|^[^:./].*(~\d*|\^(\d*|\{\w*\}))$|@\{/;
/** No ref can be spelled like this. */
const PATH = /(^|\/)\.|^[/:]|\/$|[*?[ \\]/;

/** For a call that is made next, on the files as they are. It only looks at files, and runs nothing. */
export function surroundingsNow(folder: string | undefined, context: ToolboxContext<unknown>): Surroundings {
  const layout = folder === undefined ? undefined : tryLocate(folder, context);
  if (folder === undefined || !layout) return { ...UNSEEN, isRevision: byShape, seemsRevision: byLooks };
  const isRevision = (word: string): boolean | undefined => byFiles(word, folder, layout);
  return {
    top: relative(folder, isInside(layout.top, context.workspace) ? layout.top : context.workspace) || ".",
    isBelowTop: folder !== layout.top,
    operation: markedOperation(layout.gitFolder),
    isRevision,
    seemsRevision: (word) => isRevision(word) ?? (existsSync(resolve(folder, word)) ? undefined : byLooks(word)),
    isFolder: (path) => existsSync(`${resolve(folder, path)}/`),
  };
}

/** For a command in a script, which can change both its folder and the repository before it gets there. */
export function surroundingsLater(hint: string | undefined, context: ToolboxContext<unknown>): Surroundings {
  return { ...surroundingsNow(hint, context), top: UNSEEN.top, isRevision: byShape };
}

const UNSEEN = { top: ":/", isBelowTop: false, isFolder: (): boolean => false };

function tryLocate(folder: string, context: ToolboxContext<unknown>): GitLayout | undefined {
  try {
    return locate(folder, context);
  } catch {
    return undefined;
  }
}

function byShape(word: string): boolean | undefined {
  // As in src/*.py.
  if (isRunTime(word)) return maySplit(word) && /\.[A-Za-z]\w+$/.test(word) ? false : undefined;
  if (REVISION.test(word)) return true;
  return PATH.test(word) ? false : undefined;
}

function byLooks(word: string): boolean | undefined {
  if (isRunTime(word)) return byShape(word);
  if (/.[~^:]|[^./]\.\.|\.\.[^./]|^v?\d[\d.]*$/.test(word)) return true;
  return byShape(word) ?? !/\.[A-Za-z]\w*$/.test(word);
}

/** A ref wins over a file of the same name. A name that is neither is judged by its looks. */
function byFiles(word: string, folder: string, layout: GitLayout): boolean | undefined {
  if (isRunTime(word)) return byShape(word);
  if (/^(-|HEAD|@|[A-Z]+_HEAD)$/.test(word)) return true;
  // Refs in a reftable are no files, so any name that a ref could have may be one.
  if (existsSync(join(layout.commonFolder, "reftable"))) return /[^./]\.\.[^./]/.test(word) || byShape(word);
  if (isRef(word, layout.commonFolder)) return true;
  const path = resolve(folder, word);
  if (existsSync(path) || readText(join(layout.gitFolder, "index")).includes(`${relative(layout.top, path)}\0`))
    return false;
  return byLooks(word) && (!word.includes("/") || /[~^:]|\.\./.test(word) || !existsSync(dirname(path)));
}

function isRef(word: string, common: string): boolean {
  if (/(^|\/)\.|^\//.test(word)) return false;
  const remotes = existsSync(join(common, "refs/remotes")) ? readdirSync(join(common, "refs/remotes")) : [];
  const names = ["heads", "tags", "remotes", ...remotes.map((remote) => `remotes/${remote}`)].map(
    (kind) => `refs/${kind}/${word}`,
  );
  const packed = readText(join(common, "packed-refs"));
  return names.some((name) => packed.includes(` ${name}\n`) || readText(join(common, name)) !== "");
}
