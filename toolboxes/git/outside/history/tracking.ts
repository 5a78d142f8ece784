import { readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { Tracking } from "../../../../planner/history.ts";
import { entriesOf, peek } from "../../../../registry/links.ts";
import type { Site } from "../../../../registry/site.ts";
import { isInside } from "../../../../system/paths.ts";
import { toLatin1 } from "../../../../text/latin1.ts";
import { configValues, findRepository } from "../repository.ts";
import { IndexFile } from "./index-file.ts";

/** A split index keeps most entries in a shared file. */
const INDEX = /^(index|sharedindex\.\w+)$/;

export function findTracking(site: Site): Tracking | undefined {
  const layout = findRepository(site);
  if (!layout) return undefined;
  const { top, gitFolder, commonFolder } = layout;
  const idLength = configValues(join(commonFolder, "config"), "objectformat").includes("sha256") ? 32 : 20;
  const indexes = entriesOf(gitFolder)
    .filter((name) => INDEX.test(name) && peek(join(gitFolder, name))?.isFile())
    .map((name) => new IndexFile(readFileSync(join(gitFolder, name)), idLength, 0));
  return {
    isMainTop: top === site.workspace && gitFolder === commonFolder,
    tracks(file) {
      const [folder, name] = [relative(top, dirname(file)), relative(dirname(file), file)];
      return isInside(file, top) && indexes.some((index) => index.tracks(toLatin1(folder), toLatin1(name)));
    },
    ignoreFile: join(commonFolder, "info/exclude"),
    // A pattern cannot hold a line break.
    ignoreLine: (file) =>
      `/${relative(top, file)
        .replace(/[\\*?[ ]/g, "\\$&")
        .replace(/[\r\n]/g, "?")}`,
  };
}
