import type { Fields, Guards, ToolboxConfig } from "../../protocol/wire.ts";

export type StreamName = "stdout" | "stderr";

/** What holds for as long as the toolbox runs. */
export interface ToolboxContext<Spec = Fields> extends Omit<ToolboxConfig, "spec"> {
  /** The manifest's `spec`, after the toolbox's own schema has parsed it. */
  spec: Spec;
}

/** The questions that a running call can put to the host. */
export interface HostQuestions {
  /** What the shell may not write or read right now. */
  guards: { request: Record<string, never>; answer: Guards };
  /** Which of these guarded paths a running sandbox can still replace, because it started before they appeared. */
  movable: { request: { paths: string[] }; answer: { paths: string[] } };
  /** Makes paths read-only for every other toolbox, and answers once nothing can write them. Only for git's owner. */
  protect: { request: { paths: string[] }; answer: Record<string, never> };
  /** Asks the user's git credential helper. Only with the `git-remotes` profile, and only for an allowed host. */
  credential: { request: { url: string }; answer: { username?: string; password?: string } };
  /** A bash script that sets up the environment `toolbox` or `toolbox:name`. */
  environment: { request: { name: string; cwd: string }; answer: { script: string } };
}

/** What holds for one call. */
export interface ToolContext<Spec = Fields> extends ToolboxContext<Spec> {
  /** Aborts when the call is cancelled or the toolbox stops. */
  signal: AbortSignal;
  /** Whether the caller asked for a job at once. */
  background: boolean;
  /** Identity headers as the caller sent them, by lower-case name. Nothing has verified them. */
  claimed: Record<string, string>;
  /** Output so far, for jobs and streaming clients. */
  emit(stream: StreamName, text: string, files?: string[]): void;
  progress(message: string): void;
  /** Tells a background caller that the arguments were accepted and the work is under way. */
  started(): void;
  /** Receives what `job_wait` writes. `null` is the end of input. */
  onInput(listener: (text: string | null) => void): void;
  ask<Kind extends keyof HostQuestions>(
    kind: Kind,
    request: HostQuestions[Kind]["request"],
  ): Promise<HostQuestions[Kind]["answer"]>;
  /**
   * Returns if a person has accepted exactly this reason, and otherwise ends the call so that the host can ask and
   * call again. Use it before any side effect. `key` is looked up under `approval` in the manifest.
   */
  requireApproval(key: string, reason: string): void;
}
