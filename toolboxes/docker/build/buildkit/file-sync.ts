import { once } from "node:events";
import { createReadStream, readlinkSync } from "node:fs";
import type { ServerDuplexStream } from "@grpc/grpc-js";
import { GO_MODE } from "../../engine/path-stat.ts";
import { type ContextEntry, openExactly } from "../context-files.ts";
import { decode, encode } from "./wire.ts";

/** A file that is not on disk. */
export interface MadeFile {
  name: string;
  text: string;
}

type Offered = ContextEntry | MadeFile;

const TYPE = { stat: 0, request: 1, data: 2, finished: 3, error: 4 };
const PACKET = { type: 1, id: 3, data: 4 };
const CHUNK = 256 * 1024;

/** One transfer: each entry is described, and the engine asks by number for those that it has not cached. */
export async function sendFiles(
  call: ServerDuplexStream<Buffer, Buffer>,
  entries: AsyncIterable<Offered> | Offered[],
  signal: AbortSignal,
): Promise<void> {
  const offered: Offered[] = [];
  const send = async (type: number, stat?: Buffer, id?: number, data?: Buffer): Promise<void> => {
    if (!call.write(encode(type, stat, id, data))) await once(call, "drain", { signal });
  };
  const describe = async (): Promise<void> => {
    for await (const entry of entries) {
      offered.push(entry);
      await send(TYPE.stat, statOf(entry));
    }
    await send(TYPE.stat);
  };
  const answer = async (): Promise<void> => {
    for await (const bytes of call.iterator({ destroyOnReturn: false })) {
      const packet = decode(bytes);
      const [type, id] = [packet.number(PACKET.type), packet.number(PACKET.id)];
      if (type === TYPE.error) throw new Error(packet.text(PACKET.data));
      if (type === TYPE.finished) return send(TYPE.finished);
      const entry = offered[id];
      if (type !== TYPE.request || !entry) continue;
      for await (const chunk of contentOf(entry)) await send(TYPE.data, undefined, id, chunk);
      await send(TYPE.data, undefined, id);
    }
  };
  try {
    await Promise.all([describe(), answer()]);
  } catch (error) {
    call.write(encode(TYPE.error, undefined, undefined, "the context could not be read"));
    throw error;
  } finally {
    call.on("error", () => {}).end();
  }
}

/** Path, mode, owner, group, size, time in nanoseconds, and a link's target. */
function statOf(entry: Offered): Buffer {
  if ("text" in entry)
    return encode(entry.name, 0o644, 0, 0, Buffer.byteLength(entry.text), BigInt(Date.now()) * 1_000_000n);
  const { name, path, stats } = entry;
  const kind = stats.isDirectory() ? GO_MODE.folder : stats.isSymbolicLink() ? GO_MODE.symlink : 0;
  const link = stats.isSymbolicLink() ? readlinkSync(path) : undefined;
  const time = BigInt(Math.round(stats.mtimeMs * 1000)) * 1000n;
  return encode(name, kind + (stats.mode & 0o777), 0, 0, stats.isDirectory() ? 0 : stats.size, time, link);
}

function contentOf(entry: Offered): AsyncIterable<Buffer> | Buffer[] {
  if ("text" in entry) return [Buffer.from(entry.text)];
  const { path, stats } = entry;
  // No more than was counted against the limit.
  return stats.size === 0
    ? []
    : createReadStream("", { fd: openExactly(path), end: stats.size - 1, highWaterMark: CHUNK });
}
