import { addAbortSignal, type Readable } from "node:stream";

type StreamName = "stdout" | "stderr";
type Sink = (stream: StreamName, bytes: Buffer) => unknown;

/** One byte for the stream, three of padding, and the payload's length in four. */
const HEADER = 8;

/** Returns a function that takes the engine's output in chunks cut anywhere. A terminal's output has no frames. */
export function demultiplexer(tty: boolean, sink: Sink): (chunk: Buffer) => void {
  if (tty) return (chunk) => sink("stdout", chunk);
  let header = Buffer.alloc(0);
  let stream: StreamName = "stdout";
  let remaining = 0;
  return (chunk) => {
    for (let at = 0; at < chunk.length; ) {
      const part = chunk.subarray(at, at + (remaining || HEADER - header.length));
      at += part.length;
      if (remaining > 0) {
        remaining -= part.length;
        sink(stream, part);
        continue;
      }
      header = Buffer.concat([header, part]);
      if (header.length < HEADER) return;
      stream = header.readUInt8(0) < 2 ? "stdout" : "stderr";
      remaining = header.readUInt32BE(4);
      header = Buffer.alloc(0);
    }
  };
}

export async function readOutput(source: Readable, tty: boolean, signal: AbortSignal, sink: Sink): Promise<void> {
  // A script that reads slowly holds the container up, as a pipe would.
  let behind: unknown;
  const write = demultiplexer(tty, (stream, bytes) => {
    behind = sink(stream, bytes);
  });
  for await (const chunk of addAbortSignal(signal, source)) {
    write(chunk);
    await behind;
  }
}
