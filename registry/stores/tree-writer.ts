import { createWriteStream, mkdirSync, realpathSync, symlinkSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { pipeline } from "node:stream/promises";
import { isInside } from "../../system/paths.ts";
import { followLinks, peek } from "../links.ts";
import { badArtifact } from "./store.ts";

const MAX_ENTRIES = 50_000;
const MAX_BYTES = 1024 ** 3;

/** Writes an untrusted tree into an empty folder. Symlinks are made last, so that no file is written through one. */
export class TreeWriter {
  private readonly root: string;
  private readonly sharedRoot?: string;
  private readonly links = new Map<string, string>();
  private entries = 0;
  private bytes = 0;

  /** `sharedRoot` is a folder outside that links may lead into. */
  constructor(root: string, sharedRoot?: string) {
    this.root = realpathSync(root);
    this.sharedRoot = sharedRoot;
  }

  folder(name: string): void {
    mkdirSync(this.place(name), { recursive: true });
  }

  /** Only the executable bit of the mode is kept. */
  async file(
    name: string,
    { size, mode }: { size: number; mode: number },
    data: AsyncIterable<unknown>,
  ): Promise<void> {
    const path = this.place(name);
    this.bytes += size;
    if (this.bytes > MAX_BYTES) throw badArtifact("it unpacks to more than 1 GiB");
    if (peek(path)) throw badArtifact(`it holds ${JSON.stringify(name)} twice`);
    mkdirSync(dirname(path), { recursive: true });
    await pipeline(data, createWriteStream(path, { flags: "wx", mode: mode & 0o111 ? 0o755 : 0o644 }));
  }

  link(name: string, target: string): void {
    const path = this.place(name);
    mkdirSync(dirname(path), { recursive: true });
    this.links.set(path, target);
  }

  finish(): void {
    const refuse = (path: string, why: string): Error =>
      badArtifact(`its symlink ${JSON.stringify(path.slice(this.root.length + 1))} ${why}`);
    for (const [path, target] of this.links) {
      if (peek(path)) throw refuse(path, "has the name of a file or a folder");
      symlinkSync(target, path);
    }
    for (const [path, target] of this.links) {
      const allowed = isAbsolute(target) ? this.sharedRoot : this.root;
      const { real } = followLinks(path);
      const staysIn = [this.root, this.sharedRoot].some((folder) => folder && isInside(real, folder));
      if (!allowed || !staysIn) throw refuse(path, "leads out of the toolbox");
    }
  }

  private place(name: string): string {
    if (++this.entries > MAX_ENTRIES) throw badArtifact(`it holds more than ${MAX_ENTRIES} entries`);
    if (isAbsolute(name) || name.split("/").includes(".."))
      throw badArtifact(`its entry ${JSON.stringify(name)} leads out of the toolbox`);
    return join(this.root, name).replace(/\/$/, "");
  }
}
