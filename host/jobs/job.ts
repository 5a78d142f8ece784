import { randomBytes } from "node:crypto";
import { ToolcribError } from "../../protocol/errors.ts";
import type { RunEvent } from "../../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import type { Remark, WriteInput } from "../../supervisor/run.ts";
import { deferred } from "../../system/deferred.ts";
import { type BoundedStreams, BoundedText, clip, filesHint, renderStreams } from "../../text/bounded-text.ts";
import { type CallRequest, callerKey } from "../request.ts";
import { OpenQuestions } from "./open-questions.ts";
import { TerminalView } from "./terminal-view.ts";

export type Outcome = ToolResult | ToolcribError;
export type Listener = Pick<CallRequest, "onOutput" | "onProgress">;

const MAX_REMARKS = 20;
const MAX_NOTICE = 2000;

/** One call in flight. Every call is one, but it gets an id and a place in the table only if it outlasts its wait. */
export class Job {
  readonly request: CallRequest;
  readonly startedAt = Date.now();
  readonly abort = new AbortController();
  readonly started = deferred();
  readonly listeners = new Set<Listener>();
  /** Every remark, for the audit line. */
  readonly remarks: Remark[] = [];
  readonly questions = new OpenQuestions();
  readonly masked = new Set<string>();
  /** The denials of connections that wait for a person. They stand if the call ends first. */
  readonly held = new Set<Remark>();
  readonly terminal?: TerminalView;
  id?: string;
  outcome?: Outcome;
  progress?: string;
  /** Whether any output was streamed. */
  streamed = false;
  inputOpen = false;
  private readonly finished = deferred<Outcome>();
  private readonly earlyInput: Parameters<WriteInput>[] = [];
  private writeInput?: WriteInput;
  private unread = { stdout: new BoundedText(), stderr: new BoundedText() };
  private files: string[] = [];
  private remarksSaid = 0;

  constructor(request: CallRequest) {
    this.request = request;
    if (request.arguments.tty === true) this.terminal = new TerminalView();
  }

  get done(): Promise<Outcome> {
    return this.finished.promise;
  }

  belongsTo(request: CallRequest): boolean {
    return callerKey(request.caller) === callerKey(this.request.caller);
  }

  assignId(): string {
    this.id ??= `job-${randomBytes(6).toString("hex")}`;
    return this.id;
  }

  hear({ stdout, stderr, progress, started, outputFiles, masked, notices, screen }: RunEvent): void {
    if (screen) this.terminal?.show(screen);
    this.unread.stdout.append(stdout);
    this.unread.stderr.append(stderr);
    this.streamed ||= stdout !== "" || stderr !== "";
    if (outputFiles.length > 0) this.files = outputFiles;
    for (const binary of masked) this.masked.add(binary);
    for (const message of notices) this.remark({ kind: "notice", message: clip(message, MAX_NOTICE) });
    if (started) this.started.resolve();
    if (stdout || stderr) for (const listener of this.listeners) listener.onOutput?.(stdout, stderr);
    if (progress) this.report(progress);
  }

  report(progress: string): void {
    this.progress = progress;
    for (const listener of this.listeners) listener.onProgress?.(progress);
  }

  remark(remark: Remark): void {
    if (this.remarks.length < MAX_REMARKS && !this.remarks.some(({ message }) => message === remark.message))
      this.remarks.push(remark);
  }

  open(write: WriteInput): void {
    this.writeInput = write;
    for (const input of this.earlyInput.splice(0)) write(...input);
    // No keys will come, so a prompt must not wait for them.
    if (this.terminal && !this.inputOpen) write("", true);
  }

  write(text: string, close: boolean): void {
    this.inputOpen &&= !close;
    if (this.writeInput) this.writeInput(text, close);
    else this.earlyInput.push([text, close]);
  }

  cancel(message: string): void {
    this.abort.abort(new ToolcribError("CANCELLED", message));
  }

  finish(outcome: Outcome): void {
    this.outcome = outcome;
    for (const remark of this.held) this.remark(remark);
    this.questions.close();
    this.finished.resolve(outcome);
  }

  /** The output since the last time. */
  takeOutput(): BoundedStreams {
    const { stdout, stderr } = this.unread;
    this.unread = { stdout: new BoundedText(), stderr: new BoundedText() };
    const output = renderStreams(stdout, stderr, filesHint(this.files));
    return this.terminal ? { ...output, stdout: clip(this.terminal.take(output.stdout)) } : output;
  }

  takeRemarks(): Remark[] {
    const unsaid = this.remarks.slice(this.remarksSaid);
    this.remarksSaid = this.remarks.length;
    return unsaid;
  }
}
