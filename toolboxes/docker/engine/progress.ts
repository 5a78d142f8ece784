import { addAbortSignal, type Readable } from "node:stream";
import { LineSplitter } from "../../kit/index.ts";

export interface EngineMessage {
  stream?: string;
  status?: string;
  id?: string;
  progressDetail?: { current?: number; total?: number };
  /** BuildKit's reports are base64. */
  aux?: { ID?: string } | string;
  error?: string;
  errorDetail?: { message?: string };
}

/** Reads a build's or a pull's messages. Returns the failure, which comes inside a response whose status is 200. */
export async function followProgress(
  source: NodeJS.ReadableStream,
  signal: AbortSignal,
  onMessage: (message: EngineMessage) => void,
): Promise<string | undefined> {
  let failure: string | undefined;
  const lines = new LineSplitter((line) => {
    const message = parseMessage(line);
    failure ??= message.errorDetail?.message ?? message.error;
    onMessage(message);
  });
  for await (const chunk of addAbortSignal(signal, source as Readable)) lines.write(chunk);
  lines.end();
  return failure;
}

function parseMessage(line: string): EngineMessage {
  try {
    return JSON.parse(line) ?? {};
  } catch {
    return { stream: `${line}\n` };
  }
}
