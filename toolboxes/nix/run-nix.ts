import { existsSync } from "node:fs";
import { type Captured, captureProcess, ToolcribError } from "../kit/index.ts";
import { type RemoteBuilder, withRemoteBuilder } from "./builders/remote.ts";
import { explainFailure, logTail } from "./failure.ts";
import { withGitGuard } from "./git-guard.ts";
import { NixLog } from "./log.ts";
import { factsOf, settingsEnvironment } from "./settings.ts";
import type { NixContext } from "./spec.ts";
import type { Target } from "./target.ts";

const MAX_OUTPUT = 4 * 1024 * 1024;

export interface Invocation {
  args: string[];
  target?: Target;
  timeoutMs: number;
  /** What to raise after a timeout. */
  limit?: string;
}

export interface NixOutput {
  /** Absent when nix printed more than `MAX_OUTPUT`. */
  stdout?: string;
  warnings?: string[];
}

/** Runs one nix command, and throws when it fails. */
export async function runNix(invocation: Invocation, context: NixContext): Promise<NixOutput> {
  const { args, target, timeoutMs, limit = "timeout_ms" } = invocation;
  const { binary, store } = factsOf(context);
  if (!existsSync(binary)) {
    throw new ToolcribError(
      "UNAVAILABLE",
      `Nix has gone from ${binary}. Ask the operator to install it or set spec.binary, and run: toolcrib doctor`,
    );
  }
  const log = new NixLog(context);
  const flake = target ? ["--no-write-lock-file", target.argument] : [];
  context.started();
  let remote: RemoteBuilder | undefined;
  const ended = await withGitGuard(({ bin, env }) => {
    const run = (given?: RemoteBuilder): Promise<Captured> => {
      remote = given;
      return captureProcess(context, {
        argv: [binary, "--log-format", "internal-json", ...args, ...flake],
        cwd: target?.folder,
        env: { ...env, ...settingsEnvironment(context, remote?.settings) },
        timeoutMs,
        maxBytes: MAX_OUTPUT,
        onData: (stream, bytes) => stream === "stderr" && log.lines.write(bytes),
      });
    };
    return store === "private" && !context.spec.unconfined_builds ? withRemoteBuilder(bin, context, run) : run();
  });
  log.lines.end();
  const warnings = log.warnings.length > 0 ? log.warnings : undefined;
  if (ended.overflowed) return { warnings };
  if (ended.timed_out) {
    const message = `Nix was stopped after ${timeoutMs} ms. Raise ${limit} to give it longer.${logTail(log)}`;
    throw new ToolcribError("TIMEOUT", message);
  }
  if (ended.exit_code !== 0 && remote?.failure) {
    const { code, message } = remote.failure;
    throw new ToolcribError(code, `Builders run under bash's policy, and that failed: ${message}${logTail(log)}`);
  }
  if (ended.exit_code !== 0) throw await explainFailure(log, target?.folder, context);
  return { stdout: ended.stdout.toString(), warnings };
}

/** For work that may fetch or build, and whose caller cannot set its time. */
export async function runLong(
  invocation: Pick<Invocation, "args" | "target">,
  context: NixContext,
): Promise<string | undefined> {
  const limit = "spec.build_timeout_ms in the nix manifest";
  return (await runNix({ ...invocation, timeoutMs: context.spec.build_timeout_ms, limit }, context)).stdout;
}
