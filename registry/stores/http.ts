import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { z } from "zod";
import { messageOf, ToolcribError } from "../../protocol/errors.ts";
import { badArtifact, type Download, unreachable } from "./store.ts";

export const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$/;
export const MAX_ARCHIVE_BYTES = 256 * 1024 * 1024;

const REQUEST_MS = 600_000;
const MAX_JSON_BYTES = 4 * 1024 * 1024;
const MAX_WAIT_SECONDS = 60;
const MAX_WAITS = 4;
const PROGRESS_MS = 2000;

/** Requests to one store. It waits when it is told to slow down, and bounds what it reads. */
export class StoreHttp {
  private readonly store: string;
  private readonly download: Download;

  constructor(store: string, download: Download) {
    this.store = store;
    this.download = download;
  }

  /** fetch drops the Authorization header when a redirect leaves the origin. */
  async get(url: string, accept: string, authorization?: string): Promise<Response> {
    if (/[^ -~]/.test(authorization ?? ""))
      throw new ToolcribError("INVALID_ARGUMENT", `The token for ${this.store} holds a control character. Remove it.`);
    const headers = { accept, ...(authorization && { authorization }) };
    for (let waits = 0; ; waits++) {
      const signal = AbortSignal.any([this.download.signal, AbortSignal.timeout(REQUEST_MS)]);
      const response = await fetch(url, { signal, headers }).catch((error) => this.fail(error));
      const seconds = secondsToWait(response, 2 ** waits);
      if (seconds === undefined) return response;
      await response.body?.cancel();
      if (seconds > MAX_WAIT_SECONDS || waits === MAX_WAITS) throw rateLimited(this.store, seconds, !authorization);
      this.download.progress(`${this.store} limits requests. Waiting ${seconds} s`);
      await sleep(seconds * 1000, undefined, { signal: this.download.signal }).catch((error) => this.fail(error));
    }
  }

  async read(response: Response, limit = MAX_JSON_BYTES, onBytes?: (count: number) => void): Promise<Buffer> {
    const chunks: Uint8Array[] = [];
    let count = 0;
    const reader = response.body?.getReader();
    for (;;) {
      const chunk = (await reader?.read().catch((error) => this.fail(error)))?.value;
      if (!chunk) return Buffer.concat(chunks);
      count += chunk.length;
      if (count > limit) {
        await reader?.cancel();
        throw badArtifact(`the store sent more than the ${limit} bytes expected`);
      }
      chunks.push(chunk);
      onBytes?.(count);
    }
  }

  /** Reports each tenth, and more often while that takes long. */
  readArchive(response: Response, name: string, size: number): Promise<Buffer> {
    let shown = { tenths: -1, at: 0 };
    return this.read(response, size, (count) => {
      const percent = Math.floor((100 * count) / size);
      const now = { tenths: Math.floor(percent / 10), at: Date.now() };
      if (now.tenths === shown.tenths && now.at - shown.at < PROGRESS_MS) return;
      shown = now;
      this.download.progress(`Downloading ${name}: ${percent}% of ${size} bytes`);
    });
  }

  private fail(error: unknown): never {
    this.download.signal.throwIfAborted();
    throw unreachable(this.store, messageOf(error instanceof Error ? (error.cause ?? error) : error));
  }
}

/** Nothing unless the answer is a rate limit. GitHub gives some with 403, and with the time at which they end. */
function secondsToWait({ status, headers }: Response, otherwise: number): number | undefined {
  const after = headers.get("retry-after")?.trim();
  const reset = headers.get("x-ratelimit-remaining") === "0" ? headers.get("x-ratelimit-reset") : undefined;
  if (status !== 429 && !([403, 503].includes(status) && (after || reset))) return undefined;
  if (after && /^\d+$/.test(after)) return Number(after);
  const until = after ? Date.parse(after) : Number(reset ?? Number.NaN) * 1000;
  return Number.isNaN(until) ? otherwise : Math.max(0, Math.ceil((until - Date.now()) / 1000));
}

function rateLimited(store: string, seconds: number, isAnonymous: boolean): ToolcribError {
  const when = seconds > MAX_WAIT_SECONDS ? `in ${Math.ceil(seconds / 60)} minutes` : "later";
  return new ToolcribError(
    "UNAVAILABLE",
    `Store busy: ${store} limits requests. Try again ${when}${isAnonymous ? ", or with a token" : ""}.`,
  );
}

export function parseJson<Schema extends z.ZodType>(body: Buffer, schema: Schema, what: string): z.output<Schema> {
  try {
    return schema.parse(JSON.parse(body.toString()));
  } catch {
    throw badArtifact(`the store's answer is not a valid ${what}`);
  }
}

/** Returns the digest of the bytes. */
export function verify(bytes: Buffer, expected: string | null, what: string): string {
  const digest = `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
  if (expected && digest !== expected) throw badArtifact(`its ${what} has the digest ${digest}, not ${expected}`);
  return digest;
}
