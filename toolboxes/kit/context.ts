import type { z } from "zod";
import type { QUESTIONS, Question } from "../../protocol/questions.ts";
import type { Fields, Screen } from "../../protocol/wire.ts";
import type { ToolboxConfig } from "../../schemas/toolbox-config.ts";

export type StreamName = "stdout" | "stderr";

/** What holds for as long as the toolbox runs. */
export interface ToolboxContext<Spec = Fields> extends Omit<ToolboxConfig, "spec"> {
  /** The manifest's `spec`, after the toolbox's own schema has parsed it. */
  spec: Spec;
}

type Core = typeof QUESTIONS;

/** Puts a question to the host, by its declaration or by its kind. */
export interface Ask {
  <Request extends z.ZodType, Answer extends z.ZodType>(
    question: Question<Request, Answer>,
    request: z.input<Request>,
  ): Promise<z.output<Answer>>;
  <Kind extends keyof Core>(
    kind: Kind,
    request: z.input<Core[Kind]["request"]>,
  ): Promise<z.output<Core[Kind]["answer"]>>;
  <Answer = Record<string, string | undefined>>(kind: string, request: object): Promise<Answer>;
}

/** The standard streams of a tool that runs as a command in a script. */
export interface Pipe {
  /** Returns a promise when the reader is behind. Write no more until it resolves. */
  write(stream: StreamName, bytes: Buffer): Promise<void> | undefined;
}

/** What holds for one call. */
export interface ToolContext<Spec = Fields> extends ToolboxContext<Spec> {
  /** Aborts when the call is cancelled or the toolbox stops. */
  signal: AbortSignal;
  /** Whether the caller asked for a job at once. */
  background: boolean;
  /** Identity headers as the caller sent them, by lower-case name. Nothing has verified them. */
  claimed: Record<string, string>;
  /** A script reads the result, so it must be neither paged nor cut. */
  whole: boolean;
  /** A program in the shell ran a masked binary. The result may show only what the shell could read for itself. */
  forMask: boolean;
  /** Set for a command without --json. Once a tool writes here, even no bytes, its result's text is not printed. */
  pipe?: Pipe;
  /** The same pipe, for a tool whose result is a program's `stdout`. `OutputCapture` writes to it. */
  relay?: Pipe;
  /** For the shell: lets this call's script run the commands that it names. */
  scriptToken: string;
  /** For the kit: the host wants only the tool's preview. */
  onlyPreview?: boolean;
  /** For the kit: the preview that this call was approved by. */
  previewed?: string;
  /** Adds a sentence to the result's `notices`. For a command in a script, they go to the script's own call. */
  notice(message: string): void;
  /** Output so far, for jobs and streaming clients. */
  emit(stream: StreamName, text: string, files?: string[]): void;
  /** For a call with `tty`: the screen has changed. It is read when the next output is sent. */
  show(screen: () => Screen): void;
  progress(message: string): void;
  /** Tells a background caller that the arguments were accepted and the work is under way. */
  started(): void;
  /** Receives what `job_wait` writes. `null` is the end of input. */
  onInput(listener: (text: string | null) => void): void;
  ask: Ask;
  /**
   * Returns if a person has accepted exactly this reason, and otherwise ends the call so that the host can ask and
   * call again. Use it before any side effect. `key` is looked up under `approval` in the manifest.
   */
  requireApproval(key: string, reason: string): void;
}
