import { closeSync, constants, fstatSync, mkdirSync, openSync, readSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { systemCode } from "../../../protocol/errors.ts";
import { defineTool, z } from "../../kit/index.ts";

// These run in the companion, which has the shell's access and no more. No client sees them.

export const PART_BYTES = 4 * 1024 * 1024;

/** `failure` is the system's code. */
export const part = z.object({
  base64: z.string().optional(),
  size: z.int().optional(),
  failure: z.string().optional(),
});

type Part = z.output<typeof part>;

export const readPart = defineTool({
  name: "read_part",
  summary: "Read a part of a file.",
  input: z.object({ path: z.string(), offset: z.int() }),
  output: part,
  run: ({ path, offset }) =>
    attempt(() => {
      const file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      try {
        const stats = fstatSync(file);
        if (!stats.isFile()) return { failure: "not a regular file" };
        // No more than its size, which is 0 for this process's own files in /proc.
        const bytes = Buffer.alloc(Math.max(0, Math.min(PART_BYTES, stats.size - offset)));
        return {
          size: stats.size,
          base64: bytes.toString("base64", 0, readSync(file, bytes, 0, bytes.length, offset)),
        };
      } finally {
        closeSync(file);
      }
    }),
});

export const writePart = defineTool({
  name: "write_part",
  summary: "Start a file, or add to it.",
  input: z.object({ path: z.string(), base64: z.string(), mode: z.enum(["create", "replace", "append"]) }),
  output: part,
  run: ({ path, base64, mode }) =>
    attempt(() => {
      const bytes = Buffer.from(base64, "base64");
      mkdirSync(dirname(path), { recursive: true });
      const { O_WRONLY, O_NONBLOCK, O_CREAT, O_EXCL, O_TRUNC, O_APPEND } = constants;
      const file = openSync(
        path,
        O_WRONLY | O_NONBLOCK | O_CREAT | { create: O_EXCL, replace: O_TRUNC, append: O_APPEND }[mode],
      );
      try {
        writeFileSync(file, bytes);
        return {};
      } finally {
        closeSync(file);
      }
    }),
});

function attempt(work: () => Part): Part {
  try {
    return work();
  } catch (error) {
    return { failure: systemCode(error) ?? "it failed" };
  }
}
