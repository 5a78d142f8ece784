import type { Verdict } from "../../protocol/wire.ts";
import { captureProcess, type ToolContext } from "../kit/index.ts";
import { analyseOffThread, PARSE_LIMIT_MS } from "./off-thread.ts";
import { analyse } from "./parse/analyse.ts";
import type { Subject } from "./parse/walk.ts";

const MAX_SCRIPT_BYTES = 1024 * 1024;

/** Decides about a script, and runs no part of it. */
export async function judge(
  request: Pick<Subject, "script" | "cwd" | "stdin">,
  context: ToolContext<unknown>,
): Promise<Verdict> {
  const { script } = request;
  const size = Buffer.byteLength(script);
  if (size > MAX_SCRIPT_BYTES) {
    return invalid(`The script is ${size} bytes and the limit is 1 MiB. Split it, or pass its data as stdin.`);
  }
  if (script.includes("\0"))
    return invalid("The script holds a NUL character, which bash cannot take. Write it as printf '\\0'.");

  const subject = { ...request, workspace: context.workspace, owned: Object.keys(context.owners) };
  const analysis = isPlainlyCheap(script) ? analyse(subject) : await analyseOffThread(subject);
  if (analysis.tooComplex)
    return invalid(
      `The script is nested too deeply, or took over ${PARSE_LIMIT_MS / 1000} s to check. Flatten it, or split it into several calls.`,
    );
  if (analysis.syntaxError) {
    const complaint = await askBash(script, context);
    if (complaint) return invalid(`Syntax error at ${analysis.syntaxError}. ${complaint}\nFix it and call again.`);
  }
  return { verdict: analysis.refused.length > 0 ? "refuse" : "allow", refused: analysis.refused };
}

function invalid(message: string): Verdict {
  return { verdict: "invalid", refused: [], message: `${message} Nothing ran.` };
}

/** Parse time grows with size times nesting, and nesting needs brackets. */
function isPlainlyCheap(script: string): boolean {
  return script.length <= 64 * 1024 && (script.match(/[$<>](?=[({[])|\(\(|`|\beval\b/g)?.length ?? 0) <= 16;
}

/** The parser rejects a few valid scripts, so bash has the last word. With -n it only reads. */
async function askBash(script: string, context: ToolContext<unknown>): Promise<string | undefined> {
  const check = await captureProcess(context, {
    argv: ["bash", "--norc", "-O", "extglob", "-n"],
    stdin: script,
    timeoutMs: PARSE_LIMIT_MS,
  });
  return check.exit_code === 0 ? undefined : check.stderr.trim().slice(0, 500) || "bash cannot read it either.";
}
