import { CommanderError } from "commander";
import { systemCode, ToolcribError } from "../protocol/errors.ts";
import { setToolWordsApart } from "./call-words.ts";
import { createProgram } from "./program.ts";
import { harmless } from "./terminal.ts";

// A reader such as `head` may close the pipe early.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

createProgram()
  .parseAsync(setToolWordsApart(process.argv.slice(2)), { from: "user" })
  .catch(report);

/** Failures of a tool or a check set their own status. What arrives here is bad usage, bad configuration or a defect. */
function report(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : 2;
    return;
  }
  const known = error instanceof ToolcribError || systemCode(error) !== undefined;
  const text = error instanceof Error ? (known ? error.message : (error.stack ?? error.message)) : String(error);
  process.stderr.write(`toolcrib: ${harmless(text)}\n`);
  process.exitCode = error instanceof ToolcribError && error.code === "INVALID_ARGUMENT" ? 2 : 1;
}
