import type { MessageInitShape } from "@bufbuild/protobuf";
import { ToolcribError } from "../../protocol/errors.ts";
import type { Answer, RunEventSchema, RunInput, Start } from "../../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import { decodeFailure } from "../../protocol/messages.ts";
import type { Question } from "../../protocol/questions.ts";
import type { Screen } from "../../protocol/wire.ts";
import { type Deferred, deferred } from "../../system/deferred.ts";
import { BoundedText, filesHint, renderStreams } from "../../text/bounded-text.ts";
import type { StreamName, ToolboxContext, ToolContext } from "./context.ts";

export type Event = MessageInitShape<typeof RunEventSchema>;

/** Output is batched, so that a quick call sends one message and a noisy one sends a bounded amount. */
const FLUSH_MS = 50;
/** How far a tool may run ahead of the script that reads it. */
const MAX_UNREAD_BYTES = 1024 * 1024;

/** A toolbox's side of one call: events out, and input and answers in. */
export class CallChannel {
  private readonly abort = new AbortController();
  private readonly questions = new Map<number, (answer: Answer) => void>();
  private readonly earlyInput: (string | null)[] = [];
  private readonly send: (event: Event) => void;
  private listener?: (text: string | null) => void;
  private pending = emptyBatch();
  private files: string[] = [];
  private timer?: NodeJS.Timeout;
  private lastQuestion = 0;
  private closed = false;
  private unread = 0;
  private behind?: Deferred<void>;

  constructor(send: (event: Event) => void) {
    this.send = send;
  }

  context<Spec>(
    base: ToolboxContext<Spec>,
    start: Pick<Start, "background" | "claimed" | "approved"> & Partial<Start>,
  ): ToolContext<Spec> {
    return {
      ...base,
      signal: this.abort.signal,
      background: start.background,
      claimed: start.claimed,
      whole: start.whole ?? false,
      forMask: start.forMask ?? false,
      onlyPreview: start.hook === "preview",
      previewed: start.previewed,
      scriptToken: start.scriptToken ?? "",
      pipe: start.piped ? { write: (stream, bytes) => this.pipe(stream, bytes) } : undefined,
      notice: (message) => this.flush({ notices: [message] }),
      emit: (stream, text, files) => {
        this.pending[stream].append(text);
        if (files) this.files = files;
        this.flushSoon();
      },
      show: (screen) => {
        this.pending.screen = screen;
        this.flushSoon();
      },
      progress: (message) => {
        this.pending.progress = message.slice(0, 500);
        this.flushSoon();
      },
      started: () => {
        if (start.background) this.flush({ started: true });
      },
      onInput: (listener) => {
        this.listener = listener;
        for (const text of this.earlyInput.splice(0)) listener(text);
      },
      ask: async (question: Question | string, request: unknown) =>
        JSON.parse(await this.ask(typeof question === "string" ? question : question.kind, JSON.stringify(request))),
      requireApproval(key, reason) {
        if (!start.approved.includes(reason))
          throw new ToolcribError("APPROVAL_REQUIRED", reason, { approval: { key, reason } });
      },
    };
  }

  receive(input: RunInput): void {
    if (input.stdin) this.input(input.stdin);
    if (input.closeStdin) this.input(null);
    if (input.answer) this.questions.get(input.answer.id)?.(input.answer);
    if (input.taken) this.unread -= input.taken;
    if (this.unread <= MAX_UNREAD_BYTES) this.catchUp();
    if (input.cancel) this.cancel();
  }

  cancel(): void {
    this.abort.abort(new ToolcribError("CANCELLED", "The call was cancelled."));
    this.catchUp();
  }

  close(last: Event): void {
    this.flush(last);
    this.closed = true;
  }

  private pipe(stream: StreamName, bytes: Buffer): Promise<void> | undefined {
    if (this.closed || this.abort.signal.aborted) return undefined;
    for (let start = 0; start === 0 || start < bytes.length; start += MAX_UNREAD_BYTES)
      this.send({ chunk: { data: bytes.subarray(start, start + MAX_UNREAD_BYTES), isStderr: stream === "stderr" } });
    this.unread += bytes.length;
    if (this.unread > MAX_UNREAD_BYTES) this.behind ??= deferred();
    return this.behind?.promise;
  }

  private catchUp(): void {
    this.behind?.resolve();
    this.behind = undefined;
  }

  private input(text: string | null): void {
    if (this.listener) this.listener(text);
    else if (this.earlyInput.length < 100) this.earlyInput.push(text);
  }

  private ask(kind: string, json: string): Promise<string> {
    const { signal } = this.abort;
    return new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const id = ++this.lastQuestion;
      const aborted = (): void => reject(signal.reason);
      signal.addEventListener("abort", aborted);
      this.questions.set(id, (answer) => {
        signal.removeEventListener("abort", aborted);
        if (answer.failure) reject(decodeFailure(answer.failure));
        else resolve(answer.json);
      });
      this.flush({ question: { id, kind, json } });
    });
  }

  private flushSoon(): void {
    this.timer ??= setTimeout(() => this.flush({}), FLUSH_MS);
  }

  private flush(event: Event): void {
    clearTimeout(this.timer);
    const { progress } = this.pending;
    const screen = this.pending.screen?.();
    const { stdout, stderr } = renderStreams(this.pending.stdout, this.pending.stderr, filesHint(this.files));
    this.timer = undefined;
    this.pending = emptyBatch();
    if (!this.closed) this.send({ stdout, stderr, progress, screen, outputFiles: this.files, ...event } as Event);
  }
}

function emptyBatch(): { stdout: BoundedText; stderr: BoundedText; progress: string; screen?(): Screen } {
  return { stdout: new BoundedText(), stderr: new BoundedText(), progress: "" };
}
