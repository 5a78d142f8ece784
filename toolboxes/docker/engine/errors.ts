import { messageOf, systemCode } from "../../../protocol/errors.ts";
import { ToolcribError } from "../../kit/index.ts";

export function statusOf(error: unknown): number | undefined {
  return error instanceof Error && "statusCode" in error ? Number(error.statusCode) : undefined;
}

export async function unlessMissing<Value>(request: Promise<Value>): Promise<Value | undefined> {
  try {
    return await request;
  } catch (error) {
    if (statusOf(error) === 404) return undefined;
    throw error;
  }
}

export function isConnectionError(error: unknown): boolean {
  return ["ECONNREFUSED", "ECONNRESET", "EPIPE", "ENOENT"].includes(systemCode(error) ?? "");
}

export function engineError(error: unknown): ToolcribError {
  const status = statusOf(error);
  if (status) {
    const said = messageOf(error).replace(/^\(HTTP code \d+\) .*? - /, "");
    return new ToolcribError(status === 404 ? "NOT_FOUND" : "FAILED", `The engine answered: ${said.trim()}`);
  }
  if (!isConnectionError(error)) return ToolcribError.from(error);
  return new ToolcribError(
    "UNAVAILABLE",
    `The connection to the Docker engine was lost (${messageOf(error)}). Check that it runs, then call again.`,
  );
}
