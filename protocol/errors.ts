import type { ApprovalRequest, RefusedCommand, Suggestion } from "./wire.ts";

export const ERROR_CODES = [
  "INVALID_ARGUMENT",
  "NOT_FOUND",
  "CANONICAL_ROUTED",
  "DENIED",
  "APPROVAL_REQUIRED",
  "UNAVAILABLE",
  "TIMEOUT",
  "CANCELLED",
  "FAILED",
  "INTERNAL",
] as const;

export type ErrorCode = (typeof ERROR_CODES)[number];

export interface ErrorDetails {
  routed_to?: string;
  suggestions?: Suggestion[];
  /** A refused script, with its owned commands rewritten. */
  script?: string;
  /** The status of the program that failed. A command in a script exits with it. */
  exit_code?: number;
  /** From the shell to the host, which asks each owner for the typed call. */
  refused?: RefusedCommand[];
  /** From a toolbox to the host, which asks a person and then calls again. */
  approval?: ApprovalRequest;
  /** Within the host: no sandbox can start at all. */
  noSandbox?: { cause: string; fix: string };
}

export interface ErrorData {
  code: ErrorCode;
  message: string;
  routed_to?: string;
  suggestions?: Suggestion[];
  script?: string;
}

/** The one error type. Its message names the cause and the next step. */
export class ToolcribError extends Error {
  override readonly name = "ToolcribError";
  readonly code: ErrorCode;
  readonly details: ErrorDetails;

  constructor(code: ErrorCode, message: string, details: ErrorDetails = {}, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
    this.details = details;
  }

  static from(error: unknown): ToolcribError {
    if (error instanceof ToolcribError) return error;
    if (systemCode(error) === "ENOSPC") {
      return new ToolcribError("FAILED", `The disk is full (${messageOf(error)}). Free some space and try again.`);
    }
    if (["EACCES", "EPERM", "EROFS"].includes(systemCode(error) ?? "")) {
      const advice = "Give this user access to it. If it is toolcrib's own state, XDG_STATE_HOME moves that.";
      return new ToolcribError("FAILED", `${messageOf(error)}. ${advice}`);
    }
    return new ToolcribError("INTERNAL", messageOf(error), {}, { cause: error });
  }

  /** Reads the `CODE: message` form. Text without a code is a plain failure. */
  static parse(text: string, details: ErrorDetails = {}): ToolcribError {
    const code = ERROR_CODES.find((candidate) => text.startsWith(`${candidate}: `));
    return new ToolcribError(code ?? "FAILED", code ? text.slice(code.length + 2) : text, details);
  }

  override toString(): string {
    return `${this.code}: ${this.message}`;
  }

  toJSON(): ErrorData {
    const { routed_to, suggestions, script } = this.details;
    return {
      code: this.code,
      message: this.message,
      ...(routed_to && { routed_to }),
      ...(suggestions && { suggestions }),
      ...(script && { script }),
    };
  }
}

/** The status of a process that ends with this error: 2 when the caller asked for something that cannot be. */
export function exitStatusOf({ code }: ToolcribError): number {
  return code === "INVALID_ARGUMENT" || code === "NOT_FOUND" ? 2 : 1;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function systemCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
