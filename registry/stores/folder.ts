import { createReadStream, lstatSync, readdirSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { isInside } from "../../system/paths.ts";
import { followLinks } from "../links.ts";
import { badArtifact, type Download, noSuchArtifact } from "./store.ts";
import { TreeWriter } from "./tree-writer.ts";

/** Copies a toolbox without its git metadata, so that later edits of the original change no policy. */
export async function copyFolder(source: string, download: Download, sharedRoot?: string): Promise<void> {
  const { destination, signal, progress } = download;
  const { folder, real } = followLinks(source);
  if (!folder) throw noSuchArtifact(`${source} is not a folder`, "Name the one that holds toolbox.yaml.");
  if (isInside(followLinks(destination).real, real)) {
    throw new ToolcribError("INVALID_ARGUMENT", `${source} holds toolcrib's own files. Name a toolbox's folder.`);
  }
  progress(`Copying ${source}`);
  const tree = new TreeWriter(destination, sharedRoot);
  const copy = async (below: string): Promise<void> => {
    for (const entry of readdirSync(join(source, below)).filter((name) => name !== ".git")) {
      signal.throwIfAborted();
      const [name, path] = [join(below, entry), join(source, below, entry)];
      const stats = lstatSync(path);
      if (stats.isSymbolicLink()) tree.link(name, readlinkSync(path));
      else if (stats.isFile()) await tree.file(name, stats, createReadStream(path));
      else if (stats.isDirectory()) {
        tree.folder(name);
        await copy(name);
      } else throw badArtifact(`${path} is not a file, a folder or a symlink`);
    }
  };
  await copy("");
  tree.finish();
}
