import type { Readable } from "node:stream";
import { stripVTControlCharacters } from "node:util";
import { clip, OutputCapture, ToolcribError } from "../../kit/index.ts";
import { openStream } from "../engine/dial.ts";
import { followProgress } from "../engine/progress.ts";
import type { Session } from "../engine/session.ts";
import { limitsOf } from "../rules/limits.ts";
import { factsOf, NETWORK_GRANT } from "../spec.ts";
import { traceReader } from "./buildkit/trace.ts";

export interface Built {
  id: string;
  log: string;
  truncated: boolean;
}

export interface BuildCall {
  query: Record<string, unknown>;
  /** The context, unless the engine is to ask for it. */
  archive?: Readable;
  /** Makes the engine's words fit the Dockerfile as it was written. */
  plain(text: string): string;
}

/** Builds under the workspace's limits and network rule, and streams the log. */
export async function runBuild(session: Session, { query, archive, plain }: BuildCall): Promise<Built> {
  const { docker, context, signal } = session;
  const source = await openStream(docker, {
    method: "POST",
    path: "/build",
    query: { ...query, ...confinement(session) },
    body: archive,
    signal,
  });
  const capture = new OutputCapture(context);
  // The engine colours what a step writes to stderr.
  const write = (text: string): unknown => capture.write("stdout", Buffer.from(stripVTControlCharacters(plain(text))));
  const readTrace = traceReader(
    (title) => {
      write(`${title}\n`);
      context.progress(plain(title));
    },
    (bytes) => capture.write("stdout", bytes),
  );
  let id: string | undefined;
  const failure = await followProgress(source, signal, ({ stream, aux }) => {
    if (typeof aux === "string") readTrace(aux);
    else id = aux?.ID ?? id;
    if (stream) write(stream);
    if (stream && /^(\[\S+\] )?step /i.test(stream)) context.progress(plain(stream).trim());
  }).catch((error: unknown) => {
    capture.finish();
    throw error;
  });
  const { stdout: log, truncated } = capture.finish();
  if (id && !failure) return { id, log, truncated };
  const cause = plain(failure ?? "it made no image").trim();
  throw new ToolcribError("FAILED", `The build failed: ${cause}\n${clip(log, 8000)}${nextStep(cause, session)}`);
}

function confinement({ context, podman }: Session): object {
  const { Memory, MemorySwap, CpuPeriod, CpuQuota } = limitsOf(context.spec);
  const open = factsOf(context).open_network;
  return {
    ...(podman ? podmanNetwork(open) : { networkmode: open ? "default" : "none" }),
    memory: Memory,
    memswap: MemorySwap,
    cpuperiod: CpuPeriod,
    cpuquota: CpuQuota,
    forcerm: true,
  };
}

/** Podman does not know Docker's words here. Given "none", it runs the steps in the machine's own network namespace. */
function podmanNetwork(open: boolean): object {
  const nsoptions = JSON.stringify([{ Name: "network", Host: false }]);
  return { networkmode: open ? "NetworkEnabled" : "NetworkDisabled", nsoptions, httpproxy: open };
}

function nextStep(cause: string, { context }: Session): string {
  if (/requires BuildKit|unknown flag/i.test(cause)) {
    const why = context.spec.buildkit
      ? "This engine lacks that option"
      : "The operator has turned BuildKit off (spec.buildkit)";
    return `${why}. Write the step without it, or ask the user to build it.`;
  }
  const mayLackNetwork = /non-zero code|exit (code|status)/.test(cause) && !factsOf(context).open_network;
  return mayLackNetwork ? `Steps have no network. ${NETWORK_GRANT}` : "";
}
