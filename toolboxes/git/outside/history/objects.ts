import { createHash } from "node:crypto";
import { closeSync } from "node:fs";
import { inflateSync } from "node:zlib";
import type { ShellFiles } from "../../../../planner/history.ts";
import { findInPack, MAX_OBJECT_BYTES, readFromPack } from "./pack.ts";

type Kind = "blob" | "tree" | "commit";

/** A repository's own objects, loose or packed. Nothing is fetched, and no alternate is followed. */
export class Objects {
  readonly idLength: number;
  private readonly folder: string;
  private readonly files: ShellFiles;
  /** The one that answered last comes first. */
  private packs: string[] = [];

  constructor(folder: string, idLength: number, files: ShellFiles) {
    this.folder = folder;
    this.idLength = idLength;
    this.files = files;
  }

  identify(content: Buffer, kind: Kind = "blob"): string {
    const hash = createHash(this.idLength === 20 ? "sha1" : "sha256");
    return hash.update(`${kind} ${content.length}\0`).update(content).digest("hex");
  }

  holds(id: string): boolean {
    const isLoose = this.withFile(this.loosePath(id), () => true);
    return isLoose ?? this.inPacks((index) => findInPack(index, Buffer.from(id, "hex"))) !== undefined;
  }

  /** Only content that has this id. */
  read(id: string, kind: Kind): Buffer | undefined {
    const content =
      this.readLoose(id) ??
      this.inPacks((index, name) =>
        this.withFile(`${name}.pack`, (pack) => readFromPack(pack, index, Buffer.from(id, "hex"))),
      );
    return content && this.identify(content, kind) === id ? content : undefined;
  }

  private readLoose(id: string): Buffer | undefined {
    const packed = this.files.read(this.loosePath(id), MAX_OBJECT_BYTES);
    try {
      const whole = packed && inflateSync(packed, { maxOutputLength: MAX_OBJECT_BYTES });
      return whole?.subarray(whole.indexOf(0) + 1);
    } catch {
      return undefined;
    }
  }

  private loosePath(id: string): string {
    return `${this.folder}/${id.slice(0, 2)}/${id.slice(2)}`;
  }

  private inPacks<Value>(find: (index: number, name: string) => Value | undefined): Value | undefined {
    const search = (): Value | undefined => {
      for (const name of this.packs) {
        const found = this.withFile(`${name}.idx`, (index) => find(index, name));
        if (found === undefined) continue;
        this.packs = [name, ...this.packs.filter((other) => other !== name)];
        return found;
      }
      return undefined;
    };
    const found = search();
    if (found !== undefined) return found;
    const names = this.files.list(`${this.folder}/pack`).filter((name) => name.endsWith(".idx"));
    this.packs = names.map((name) => `${this.folder}/pack/${name.slice(0, -".idx".length)}`);
    return search();
  }

  private withFile<Value>(path: string, work: (descriptor: number) => Value): Value | undefined {
    const descriptor = this.files.open(path);
    if (descriptor === undefined) return undefined;
    try {
      return work(descriptor);
    } catch {
      return undefined;
    } finally {
      closeSync(descriptor);
    }
  }
}
