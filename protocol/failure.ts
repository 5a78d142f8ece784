import type { MessageInitShape } from "@bufbuild/protobuf";
import { type ErrorCode, ToolcribError } from "./errors.ts";
import {
  type CallToolResponse,
  FailureCode,
  type FailureSchema,
} from "./gen/codefly/services/toolbox/v0/toolbox_pb.ts";

/** Each error's reason in codefly's terms, with the gRPC status and the advice on retrying that codefly gives it. */
const REASONS: Record<ErrorCode, [FailureCode, status: number, retryable?: true]> = {
  INVALID_ARGUMENT: [FailureCode.INVALID_ARGUMENT, 3],
  NOT_FOUND: [FailureCode.NOT_FOUND, 5],
  CANONICAL_ROUTED: [FailureCode.UNSUPPORTED_OPERATION, 12],
  DENIED: [FailureCode.PERMISSION_DENIED, 7],
  APPROVAL_REQUIRED: [FailureCode.PRECONDITION_FAILED, 9],
  UNAVAILABLE: [FailureCode.DEPENDENCY_UNAVAILABLE, 14, true],
  TIMEOUT: [FailureCode.TIMEOUT, 4, true],
  CANCELLED: [FailureCode.CANCELLED, 1],
  FAILED: [FailureCode.PROCESS_FAILED, 10],
  INTERNAL: [FailureCode.INTERNAL, 13],
};

/** Another toolbox's unsupported operation is not a refusal, nor its failed precondition a request for approval. */
const READ_BACK = [
  "INVALID_ARGUMENT",
  "NOT_FOUND",
  "DENIED",
  "UNAVAILABLE",
  "TIMEOUT",
  "CANCELLED",
  "INTERNAL",
] as const;

export function failureOf({ code, message }: ToolcribError, operation: string): MessageInitShape<typeof FailureSchema> {
  const [reason, transportCode, retryable] = REASONS[code];
  return { code: reason, message, transportCode, retryable, operation };
}

/** A toolbox may give the text, the failure or both. A code in the text comes first. */
export function errorIn({ error, failure }: CallToolResponse): ToolcribError | undefined {
  if (!error && !failure) return undefined;
  const parsed = ToolcribError.parse(error || failure?.message || "The toolbox gave no reason.");
  const code = READ_BACK.find((candidate) => REASONS[candidate][0] === failure?.code);
  return code && parsed.code === "FAILED" ? new ToolcribError(code, parsed.message) : parsed;
}
