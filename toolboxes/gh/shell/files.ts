import { createReadStream } from "node:fs";
import { ToolcribError, type z } from "../../kit/index.ts";
import { errand } from "../questions.ts";
import type { Context } from "../spec.ts";
import { PART_BYTES, part } from "./errands.ts";

/** Reads a file as the shell would: its /tmp is there, and what is hidden from it is not. */
export async function readAsShell(context: Context, path: string, maxBytes: number): Promise<Buffer> {
  const parts: Buffer[] = [];
  for (let offset = 0; ; ) {
    const { base64 = "", size = 0, failure } = await send(context, "read_part", { path, offset });
    if (failure)
      throw new ToolcribError(
        "NOT_FOUND",
        `The shell cannot read ${path} (${failure}). Name a file that it can, or give - as the name and the text as stdin.`,
      );
    const bytes = Buffer.from(base64, "base64");
    offset += bytes.length;
    if (Math.max(size, offset) > maxBytes)
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        `With ${path}, this call's files are too large. Ask the user to send it.`,
      );
    parts.push(bytes);
    if (offset >= size || bytes.length === 0) return Buffer.concat(parts);
  }
}

/** Copies one of this sandbox's files to where the shell could write. Returns the system's code if that fails. */
export async function writeAsShell(
  context: Context,
  source: string,
  path: string,
  replace: boolean,
): Promise<string | undefined> {
  let { failure } = await send(context, "write_part", { path, base64: "", mode: replace ? "replace" : "create" });
  for await (const bytes of createReadStream(source, { highWaterMark: PART_BYTES })) {
    if (failure) break;
    ({ failure } = await send(context, "write_part", { path, base64: bytes.toString("base64"), mode: "append" }));
  }
  return failure;
}

async function send(
  context: Context,
  tool: z.input<typeof errand.request>["tool"],
  given: Record<string, unknown>,
): Promise<z.output<typeof part>> {
  return part.parse(await context.ask(errand, { tool, arguments: given }));
}
