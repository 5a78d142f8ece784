import { randomBytes } from "node:crypto";

/** Where one call sits in a trace. */
export interface TraceIds {
  traceId: string;
  spanId: string;
  /** The caller's span, when it sent a valid `traceparent`. */
  parent?: { spanId: string; flags: number; state?: string };
  /** The call of the script that ran this one as a command. */
  within?: TraceIds;
}

/** Milliseconds since the epoch. */
export interface Interval {
  startMs: number;
  endMs: number;
}

/** One finished call. It holds no arguments and no output. */
export interface CallTrace extends TraceIds, Interval {
  tool: string;
  toolbox: string;
  gateway: string;
  outcome: string;
  exitCode?: number;
  /** What the toolbox timed itself. It has no network, so the host exports it. */
  handled: Interval[];
}

export interface Telemetry {
  record(call: CallTrace): void;
  /** Sends what is waiting. */
  close(): Promise<void>;
}

const TRACEPARENT = /^(?!ff)[\da-f]{2}-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(?:-|$)/;

/** Continues the caller's trace, or starts one. A `tracestate` counts only with a valid `traceparent`. */
export function beginTrace(traceparent = "", state?: string): TraceIds {
  const [, traceId, parentId, flags = ""] = TRACEPARENT.exec(traceparent) ?? [];
  return {
    traceId: traceId ?? randomBytes(16).toString("hex"),
    spanId: randomBytes(8).toString("hex"),
    parent: parentId ? { spanId: parentId, flags: Number.parseInt(flags, 16), state } : undefined,
  };
}

export function continueTrace(within: TraceIds): TraceIds {
  return { ...within, spanId: randomBytes(8).toString("hex"), within };
}

export function formatTraceparent({ traceId, spanId, parent }: TraceIds): string {
  return `00-${traceId}-${spanId}-0${(parent?.flags ?? 1) & 1}`;
}
