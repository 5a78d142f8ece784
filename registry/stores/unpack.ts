import { Readable } from "node:stream";
import { createGunzip } from "node:zlib";
import { extract } from "tar-stream";
import { messageOf, systemCode, ToolcribError } from "../../protocol/errors.ts";
import { badArtifact, type Download } from "./store.ts";
import { TreeWriter } from "./tree-writer.ts";

/** Unpacks a tar archive, gzipped or plain, of files, folders and symlinks. */
export async function unpack(archive: Buffer, { destination, signal }: Download): Promise<void> {
  const tree = new TreeWriter(destination);
  const entries = extract();
  const bytes = Readable.from([archive]);
  const plain = archive[0] === 0x1f && archive[1] === 0x8b ? bytes.pipe(createGunzip()) : bytes;
  plain.on("error", (error) => entries.destroy(error)).pipe(entries);
  try {
    for await (const entry of entries) {
      signal.throwIfAborted();
      const { name, type, linkname, size = 0, mode = 0 } = entry.header;
      if (type === "file") await tree.file(name, { size, mode }, entry);
      else if (type === "directory") tree.folder(name);
      else if (type === "symlink" && linkname) tree.link(name, linkname);
      else throw badArtifact(`its entry ${JSON.stringify(name)} is not a file, a folder or a symlink`);
      entry.resume();
    }
    tree.finish();
  } catch (error) {
    if (error instanceof ToolcribError || systemCode(error) === "ENOSPC") throw ToolcribError.from(error);
    throw badArtifact(`it cannot be unpacked as a tar archive (${messageOf(error)})`);
  } finally {
    plain.destroy();
  }
}
