import { readSync, writeSync } from "node:fs";
import { systemCode } from "../../protocol/errors.ts";
import { LISTING, type Request, readRecording, requestKey, type Transcript } from "./recording.ts";

/** What has passed on stdio before the server was loaded. */
export interface Opening {
  /** All that the client has sent. The server reads it again, so that it knows this client. */
  input: Buffer;
  /** The results that were sent, as JSON, by the id of their request. */
  answered: Map<unknown, string>;
}

const CHUNK_BYTES = 64 * 1024;
const NEWLINE = 10;
let opening: Opening = { input: Buffer.alloc(0), answered: new Map() };

export function takeOpening(): Opening {
  return opening;
}

/**
 * Loading the server takes longer than starting Node. So while nothing that the tool list rests on has changed, a client
 * that opens as it did last time gets the answers that it got then. Any other message ends this, as does the tool list.
 */
export function answerOpening(): void {
  const transcripts = readRecording();
  if (!transcripts) return;
  let transcript: Transcript | undefined;
  for (const { id, method, params } of messages()) {
    if (id === undefined && method === "notifications/initialized") continue;
    const key = requestKey({ method, params });
    transcript ??= transcripts.find(([first]) => first?.[0] === key);
    const result = transcript?.find(([asked]) => asked === key)?.[1];
    if (id === undefined || result === undefined) return;
    send(`{"result":${result},"jsonrpc":"2.0","id":${JSON.stringify(id)}}\n`);
    opening.answered.set(id, result);
    if (method === LISTING) return;
  }
}

/** It ends at whatever the server should deal with: the end of the input, a long or bad message, or a pipe that would block. */
function* messages(): Generator<Request & { id?: unknown }> {
  const bytes = Buffer.allocUnsafe(CHUNK_BYTES);
  try {
    for (let start = 0, filled = 0; ; ) {
      const end = opening.input.indexOf(NEWLINE, start);
      if (end >= 0) {
        const message = JSON.parse(opening.input.toString("utf8", start, end));
        if (message.jsonrpc !== "2.0") return;
        start = end + 1;
        yield message;
        continue;
      }
      const count = readSync(0, bytes, filled, CHUNK_BYTES - filled, null);
      if (count === 0) return;
      filled += count;
      opening = { ...opening, input: bytes.subarray(0, filled) };
    }
  } catch {}
}

function send(line: string): void {
  for (let rest = Buffer.from(line); rest.length > 0; ) {
    try {
      rest = rest.subarray(writeSync(1, rest));
    } catch (error) {
      if (systemCode(error) !== "EAGAIN") return;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}
