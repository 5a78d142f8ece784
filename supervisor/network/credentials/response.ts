import type { IncomingMessage, ServerResponse } from "node:http";
import { Transform } from "node:stream";
import { pipeline } from "node:stream/promises";
import * as zlib from "node:zlib";
import { noteSpent } from "../../../system/heap.ts";
import type { Scrubber } from "../../../text/scrubber.ts";
import { HOP_BY_HOP } from "../hop-by-hop.ts";

interface Coding {
  decoder(): Transform;
  encoder(): Transform;
}

const GZIP: Coding = {
  decoder: () => zlib.createGunzip({ finishFlush: zlib.constants.Z_SYNC_FLUSH }),
  encoder: zlib.createGzip,
};
const CODINGS = new Map<string, Coding>([
  ["gzip", GZIP],
  ["x-gzip", GZIP],
  ["deflate", { decoder: zlib.createInflate, encoder: zlib.createDeflate }],
  ["br", { decoder: zlib.createBrotliDecompress, encoder: zlib.createBrotliCompress }],
]);
/** Until this much has come, a compressed body can still be made anew. */
const LOOK_AHEAD = 64 * 1024;
const MAX_HELD = 16 * LOOK_AHEAD;

/** The encodings that the client accepts and the proxy can look into. Part of a compressed body cannot be read. */
export function readableCodings({ headers }: IncomingMessage): string[] {
  const accepted = headers.range ? [] : (headers["accept-encoding"] ?? "").toLowerCase().split(",");
  return accepted
    .filter((entry) => !/;\s*q=0(\.0*)?\s*$/.test(entry))
    .map((entry) => entry.replace(/;.*/, "").trim())
    .filter((name) => CODINGS.has(name));
}

/** Streams the server's answer to the sandbox, with the stand-in for each secret in its status, headers and body. */
export async function relayAnswer(
  answer: IncomingMessage,
  response: ServerResponse,
  scrubber: Scrubber,
): Promise<void> {
  const { statusCode = 502, statusMessage = "", headers, rawHeaders } = answer;
  const hasBody =
    response.req.method !== "HEAD" && ![204, 304].includes(statusCode) && headers["content-length"] !== "0";
  const name = (hasBody && headers["content-encoding"]?.toLowerCase()) || "identity";
  const coding = CODINGS.get(name);
  if ((!coding && name !== "identity") || !/^(chunked)?$/i.test(headers["transfer-encoding"] ?? ""))
    throw new Error("its answer has an encoding in which the proxy cannot look for the secret");
  const decodes = coding && readableCodings(response.req).includes(name);
  const dropped = [
    "transfer-encoding",
    ...(hasBody && (coding || !scrubber.keepsLength) ? ["content-length"] : []),
    ...(decodes ? ["content-encoding"] : []),
  ];
  const clean = (text: string): string => scrubber.push(Buffer.from(text, "latin1"), true).toString("latin1");
  const kept = rawHeaders.filter((_, index) => {
    const header = rawHeaders[index - (index % 2)]?.toLowerCase() ?? "";
    return !HOP_BY_HOP.test(header) && !dropped.includes(header);
  });
  response.writeHead(statusCode, clean(statusMessage), kept.map(clean)).flushHeaders();
  if (!coding) await pipeline(answer, scrubbing(scrubber).on("data", batching(response)), response);
  else if (decodes) await pipeline(answer, coding.decoder(), scrubbing(scrubber), response);
  else await pipeline(inspected(answer, coding, scrubber), response);
}

/** TLS delivers 16 KB at a time. What comes in one turn goes out in one write, which spares the sandbox as many wake-ups. */
function batching({ socket }: ServerResponse): () => void {
  let isCorked = false;
  return () => {
    if (isCorked) return;
    isCorked = true;
    socket?.cork();
    setImmediate(() => {
      isCorked = false;
      socket?.uncork();
    });
  };
}

function scrubbing(scrubber: Scrubber): Transform {
  return new Transform({
    transform(chunk: Buffer, _, done) {
      noteSpent(chunk.length);
      done(null, scrubber.push(chunk));
    },
    flush: (done) => done(null, scrubber.end()),
  });
}

/**
 * A client that did not ask for compression may keep the bytes as they come, such as an archive with a checksum. So they
 * pass unchanged once their content is known to be clean. A secret that comes too late to start again ends the body.
 */
async function* inspected(answer: IncomingMessage, coding: Coding, scrubber: Scrubber): AsyncGenerator<Buffer> {
  scrubber.found = false;
  const decoder = coding.decoder().on("data", (bytes: Buffer) => scrubber.push(bytes));
  const decode = (chunk?: Buffer): Promise<unknown> =>
    new Promise((resolve, reject) => {
      decoder.removeAllListeners("error").on("error", reject);
      if (chunk) decoder.write(chunk, () => setImmediate(resolve));
      else decoder.end(() => setImmediate(resolve));
    });
  const held: Buffer[] = [];
  let [size, hasSent] = [0, false];
  try {
    for await (const chunk of answer.iterator({ destroyOnReturn: false })) {
      held.push(chunk);
      size += chunk.length;
      await decode(chunk);
      if (scrubber.found) break;
      if (size > MAX_HELD) throw new Error("its compressed answer could not be checked for the secret");
      if (scrubber.isHolding || (!hasSent && size < LOOK_AHEAD)) continue;
      [size, hasSent] = [0, true];
      yield* held.splice(0);
    }
    if (!scrubber.found) await decode();
  } finally {
    decoder.destroy();
  }
  scrubber.end();
  if (!scrubber.found) return yield* held;
  if (hasSent)
    throw new Error("its compressed answer holds the secret. Ask for compression, as curl --compressed does");
  const encoder = coding.encoder();
  const again = async function* (): AsyncGenerator<Buffer> {
    yield* held;
    yield* answer;
  };
  // A failure reaches the reader of the encoder.
  pipeline(again, coding.decoder(), scrubbing(scrubber), encoder).catch(() => {});
  yield* encoder;
}
