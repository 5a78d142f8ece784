import { createHash, randomBytes } from "node:crypto";
import { mkdirSync, readlinkSync, rmSync, type Stats } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { replaceFile } from "../registry/edit-grants.ts";
import { entriesOf, followLinks, peek, readSmallFile } from "../registry/links.ts";
import { type Site, workspaceStateFolder } from "../registry/site.ts";
import { isInside } from "../system/paths.ts";
import { signalProcess } from "../system/signal.ts";
import { readEntry } from "./snapshot.ts";

// A voucher tells every server on the workspace that a protected path which is about to appear is not the shell's.

const voucherSchema = z.object({
  v: z.literal(1),
  paths: z.array(z.string()),
  /** Only this content counts. */
  digest: z.string().optional(),
  /** The process that is still writing. Without it, only what is older than the voucher counts. */
  writer: z.number().optional(),
});

type Voucher = z.output<typeof voucherSchema> & { timeMs: number };

const LIFETIME_MS = 60_000;
const MAX_ENTRIES = 1000;

/** Before writing a file or a symlink whose bytes are known. */
export function vouchForContent(site: Site, path: string, content: Buffer | string): void {
  write(newFile(site), { v: 1, paths: [path, followLinks(path).real], digest: digestOf(content) });
}

/** Before another program writes at or below these paths. Call the result when it has finished. */
export function vouchForWrites(site: Site, paths: string[]): () => void {
  const file = newFile(site);
  write(file, { v: 1, paths, writer: process.pid });
  return () => write(file, { v: 1, paths: paths.filter((path) => peek(path)) });
}

/**
 * Gives a test for whether all that is at a path has been vouched for, or passes `isUsers`. An empty folder has, unless
 * `strict`.
 */
export function readVouchers(
  site: Site,
  isUsers?: (file: string) => boolean,
): (path: string, options?: { strict: boolean }) => boolean {
  const vouchers = liveVouchers(site);
  return (top, options) => {
    const isNamed = (vouched: string): boolean => isInside(top, vouched) || isInside(vouched, top);
    if (options?.strict && !vouchers.some(({ paths }) => paths.some(isNamed))) return false;
    const paths = [top];
    for (const path of paths) {
      const stats = peek(path);
      if (!stats || vouchers.some((voucher) => covers(voucher, path, stats))) continue;
      if (stats.isFile() && isUsers?.(path)) continue;
      if (!stats.isDirectory()) return false;
      const names = entriesOf(path);
      if (paths.length + names.length > MAX_ENTRIES || names.some((name) => name.includes("\ufffd"))) return false;
      paths.push(...names.map((name) => join(path, name)));
    }
    return true;
  };
}

function covers({ paths, digest, writer, timeMs }: Voucher, path: string, stats: Stats): boolean {
  if (!paths.some((vouched) => isInside(path, vouched))) return false;
  if (digest === undefined) return writer !== undefined || stats.ctimeMs <= timeMs;
  try {
    if (stats.isSymbolicLink()) return digestOf(readlinkSync(path, "buffer")) === digest;
    return stats.isFile() && digestOf(readEntry(Buffer.from(path))) === digest;
  } catch {
    return false;
  }
}

function liveVouchers(site: Site): Voucher[] {
  const folder = folderOf(site);
  return entriesOf(folder)
    .filter((name) => name.endsWith(".json"))
    .flatMap((name) => {
      const file = join(folder, name);
      const [voucher, timeMs] = [parse(readSmallFile(file)), peek(file)?.ctimeMs ?? 0];
      const isLive = voucher?.writer ? signalProcess(voucher.writer, 0) : Date.now() - timeMs < LIFETIME_MS;
      if (!isLive) rmSync(file, { force: true });
      return voucher && isLive ? { ...voucher, timeMs } : [];
    });
}

function parse(text = ""): z.output<typeof voucherSchema> | undefined {
  try {
    return voucherSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function newFile(site: Site): string {
  // Reading them clears out the expired ones.
  liveVouchers(site);
  mkdirSync(folderOf(site), { recursive: true, mode: 0o700 });
  return join(folderOf(site), `${randomBytes(8).toString("hex")}.json`);
}

function write(file: string, voucher: z.output<typeof voucherSchema>): void {
  replaceFile(file, JSON.stringify(voucher));
}

function folderOf(site: Site): string {
  return join(workspaceStateFolder(site), "vouchers");
}

function digestOf(content: Buffer | string): string {
  return createHash("sha256").update(content).digest("hex");
}
