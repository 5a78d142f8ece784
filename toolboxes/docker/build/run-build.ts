import { stripVTControlCharacters } from "node:util";
import type Docker from "dockerode";
import { clip, OutputCapture, ToolcribError } from "../../kit/index.ts";
import { followProgress } from "../engine/progress.ts";
import type { Session } from "../engine/session.ts";
import { limitsOf } from "../rules/limits.ts";
import { factsOf, NETWORK_GRANT } from "../spec.ts";

export interface Built {
  id: string;
  log: string;
  truncated: boolean;
}

/** Builds under the workspace's limits and network rule, and streams the log. */
export async function runBuild(
  session: Session,
  archive: NodeJS.ReadableStream,
  options: Docker.ImageBuildOptions,
): Promise<Built> {
  const { docker, context, signal } = session;
  const source = await docker.buildImage(archive, { ...options, ...confinement(session) });
  const capture = new OutputCapture(context);
  let id: string | undefined;
  const failure = await followProgress(source, signal, ({ stream, aux }) => {
    id = aux?.ID ?? id;
    // The engine colours what a step writes to stderr.
    if (stream) capture.write("stdout", Buffer.from(stripVTControlCharacters(stream)));
    if (stream?.startsWith("Step ")) context.progress(stream.trim());
  }).catch((error: unknown) => {
    capture.finish();
    throw error;
  });
  const { stdout: log, truncated } = capture.finish();
  if (id && !failure) return { id, log, truncated };
  const cause = failure ?? "it made no image";
  throw new ToolcribError("FAILED", `The build failed: ${cause}\n${clip(log, 8000)}${nextStep(cause, session)}`);
}

function confinement({ context, signal }: Session): Docker.ImageBuildOptions {
  const { Memory, MemorySwap, CpuPeriod, CpuQuota } = limitsOf(context.spec);
  return {
    networkmode: factsOf(context).open_network ? "default" : "none",
    memory: Memory,
    memswap: MemorySwap,
    cpuperiod: CpuPeriod,
    cpuquota: CpuQuota,
    forcerm: true,
    abortSignal: signal,
  };
}

function nextStep(cause: string, { context }: Session): string {
  if (/requires BuildKit|unknown flag/i.test(cause)) {
    return "docker_build uses the classic builder. Write the step without that option, or ask the user to build it.";
  }
  const mayLackNetwork = cause.includes("non-zero code") && !factsOf(context).open_network;
  return mayLackNetwork ? `Steps have no network. ${NETWORK_GRANT}` : "";
}
