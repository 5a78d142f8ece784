import type { Fields } from "../protocol/wire.ts";
import type { CommandOutput, Remark } from "../supervisor/run.ts";
import type { Scope } from "./requests/scopes.ts";
import type { TraceIds } from "./telemetry/trace.ts";

/** Identity headers that are passed on as the caller's own claim. */
export const CLAIM_HEADERS = ["x-user-id", "x-org-id", "x-roles", "x-auth-id", "x-user-email", "x-user-name"];

export interface Caller {
  gateway: "cli" | "stdio" | "http" | "grpc" | "mask" | "dashboard";
  /** The client program's own name. */
  client?: string;
  /** Tells callers of one gateway apart, where the gateway can. */
  session?: string;
  /** Identity headers as sent. Nothing has verified them. */
  claimed?: Record<string, string>;
}

/** Only a plain yes or no counts as a person's. A client can decline, or accept a form, without showing it to anyone. */
export type Consent =
  | { outcome: "approved" | "declined"; by: "person"; scope?: Scope }
  | { outcome: "declined" | "unanswered"; by: "client" };

export interface Manner {
  /** A gateway that answers in a later request sends this back with it. */
  resume?: string;
  /** A yes makes a grant, so the person may choose its scope. */
  grants?: boolean;
}

/** One call, from any gateway. */
export interface CallRequest {
  tool: string;
  arguments: Fields;
  caller: Caller;
  signal: AbortSignal;
  /** After this long the call goes on as a job. The default is to wait for the end. */
  waitMs?: number;
  /** For a caller that exits after the call, and so could never collect a job. */
  noJobs?: boolean;
  /** For a caller that shows results to a model: holds every result to the output cap. */
  capOutput?: boolean;
  traceparent?: string;
  tracestate?: string;
  /** URIs that the caller wants the call held to. */
  roots?: string[];
  /** Asks a person, and gives nothing when no answer came. Absent when there is nobody to ask. */
  approve?(question: string, manner?: Manner): Promise<Consent | undefined>;
  /** The call has started already, and this request only brings the answer that its script waits for. */
  resumes?: string;
  /** The arguments were read from flags, and are taken as they are: there, an empty value is most often a mistake. */
  fromFlags?: boolean;
  /** Set for the job of a project's service. */
  service?: { name: string; version: string; cwd: string };
  /** Set for a command in a script. */
  command?: { output: CommandOutput; parent?: string; trace?: TraceIds; onRemark?(remark: Remark): void };
  onOutput?(stdout: string, stderr: string): void;
  onProgress?(message: string): void;
}

/** Thrown by `approve` when the answer will come with a later request. It passes through the pipeline unrecorded. */
export class AnswerPending extends Error {
  /** Whether this request is over then, so that its signal says no more about the call. */
  readonly endsRequest: boolean;

  constructor(endsRequest: boolean) {
    super("The answer will come with a later request.");
    this.endsRequest = endsRequest;
  }
}

export function readClaims(header: (name: string) => unknown): Record<string, string> | undefined {
  const claims = CLAIM_HEADERS.flatMap((name) => {
    const value = header(name);
    return typeof value === "string" && value ? [[name, value.slice(0, 500)]] : [];
  });
  return claims.length > 0 ? Object.fromEntries(claims) : undefined;
}

/** Jobs are private to this. */
export function callerKey({ gateway, session, claimed = {} }: Caller): string {
  return JSON.stringify([
    gateway,
    session,
    claimed["x-org-id"],
    claimed["x-user-id"],
    claimed["x-auth-id"],
    claimed["x-user-email"],
    claimed["x-user-name"],
  ]);
}
