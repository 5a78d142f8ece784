import { z } from "zod";
import { formatStreams } from "../../text/bounded-text.ts";

export const MAX_TIMEOUT_MS = 86_400_000;

export const timeoutMs = z.int().min(1).max(MAX_TIMEOUT_MS).optional();

/** The result of a tool that runs a command. */
export const commandResult = z.object({
  exit_code: z.int().describe("128 plus the signal's number after a signal, and 124 after a timeout."),
  stdout: z.string(),
  stderr: z.string(),
  truncated: z.boolean(),
  timed_out: z.boolean(),
  stdout_file: z.string().optional().describe("Holds the output when it is truncated."),
  stderr_file: z.string().optional(),
});

export type CommandResult = z.output<typeof commandResult>;

export function renderCommandResult({ stdout, stderr, exit_code, timed_out }: CommandResult): string {
  const status = timed_out
    ? `timed out and was ended, exit ${exit_code}; raise timeout_ms to give it longer`
    : `exit ${exit_code}`;
  return formatStreams(stdout, stderr, status);
}
