import type { Archive, PastFile, ShellFiles } from "../../../../planner/history.ts";
import { peek } from "../../../../registry/links.ts";
import { fromLatin1 } from "../../../../text/latin1.ts";
import type { GitLayout } from "../../layout.ts";
import { idsIn, readHead } from "./commits.ts";
import { IndexFile } from "./index-file.ts";
import { Objects } from "./objects.ts";

const MAX_INDEX_BYTES = 256 * 2 ** 20;
/** For a repository that a script can write, and so could fill with what is slow to read. */
const MAX_LOOSE_INDEX_BYTES = 4 * 2 ** 20;
const MAX_TEXT_BYTES = 2 ** 20;

/** One working tree's repository, as far as the shell could read it too. The layout's paths are Latin-1. */
export class Checkout implements Archive {
  readonly layout: GitLayout;
  index: IndexFile;
  /** Whether its objects can stand in for copies: they are all here, and no script can remove them. */
  lends = false;
  private readonly files: ShellFiles;
  private readonly objects: Objects;
  private readonly indexPath: string;
  private isFixed = false;
  private stamp = "";
  private heads: (string | undefined)[] = [];

  constructor(layout: GitLayout, files: ShellFiles) {
    this.layout = layout;
    this.files = files;
    const idLength = /^\s*objectformat\s*=\s*sha256/im.test(this.text("config")) ? 32 : 20;
    this.objects = new Objects(`${layout.commonFolder}/objects`, idLength, files);
    this.indexPath = fromLatin1(`${layout.gitFolder}/index`);
    this.index = this.load();
  }

  /** A small file of the metadata. */
  text(name: string): string {
    return this.files.read(`${this.layout.commonFolder}/${name}`, MAX_TEXT_BYTES)?.toString("latin1") ?? "";
  }

  /** Git may prune content that has left the index, so those files need a copy from now on. */
  news(): string[] {
    this.heads.length = 1;
    if (this.stamp === this.indexStamp()) return [];
    const old = this.index;
    this.index = this.load();
    return [...old.beyond(this.index), ...this.index.beyond(old)].map((path) => `${this.layout.top}/${path}`);
  }

  identify(content: Buffer): string {
    return this.objects.identify(content);
  }

  holds(id: string): boolean {
    return this.objects.holds(id);
  }

  /** Line endings are the only conversion left, and the size tells whether none or all were converted. */
  read(id: string, size: number): Buffer | undefined {
    const blob = this.objects.read(id, "blob");
    if (!blob || blob.length === size) return blob;
    const converted = Buffer.from(blob.toString("latin1").replaceAll("\n", "\r\n"), "latin1");
    return converted.length === size && !blob.includes("\r") ? converted : undefined;
  }

  committed(): (path: string, file: PastFile) => boolean {
    const heads = new Set([...this.heads, readHead(this.layout, this.files)]);
    const commits = [...heads].flatMap((head) => (head && this.isFixed ? [idsIn(head, this.objects)] : []));
    // No ref can be read from a reftable. The index is the nearest thing, and git can give back what it holds.
    const goesByIndex = this.isFixed && this.text("reftable/tables.list") !== "";
    return (absolute, file) => {
      const path = absolute.slice(this.layout.top.length + 1);
      const slash = path.lastIndexOf("/");
      const [folder, name] = [path.slice(0, Math.max(slash, 0)), path.slice(slash + 1)];
      const ids = goesByIndex ? [this.index.idOf(folder, name)] : commits.map((idOf) => idOf(path));
      if (!ids.some(Boolean)) return false;
      const known = file.id ?? this.index.idWhen(folder, name, file.ctime);
      const content = known ? undefined : file.content();
      return ids.includes(known ?? (content ? this.identify(content) : ""));
    };
  }

  private load(): IndexFile {
    const { layout, files, objects } = this;
    // Read before the index, so that a newer index is never taken for this one.
    const writtenMs = peek(this.indexPath)?.mtimeMs ?? 0;
    this.stamp = this.indexStamp();
    this.heads.unshift(readHead(layout, files));
    this.isFixed = files.isFixed(`${layout.commonFolder}/objects`);
    this.lends = this.isFixed && this.text("objects/info/alternates") === "";
    const bytes =
      files.read(`${layout.gitFolder}/index`, this.isFixed ? MAX_INDEX_BYTES : MAX_LOOSE_INDEX_BYTES) ??
      Buffer.alloc(0);
    return new IndexFile(bytes, objects.idLength, writtenMs);
  }

  private indexStamp(): string {
    const stats = peek(this.indexPath);
    return `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`;
  }
}
