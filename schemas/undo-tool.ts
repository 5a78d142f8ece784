import { z } from "zod";

/** The shell declares this tool, and the host answers it. */
export const UNDO_TOOL = "bash.undo";

export const undoInput = z.strictObject({
  id: z.string().min(1).optional().describe("Default: the latest, which may be an undo"),
  paths: z.array(z.string().min(1)).optional().describe("Only these files or folders"),
  list: z.boolean().optional().describe("Only list checkpoints, or the files of id"),
  force: z.boolean().optional().describe("Also files changed since"),
});

const paths = z.array(z.string());
const count = z.int();

const listed = z.object({
  id: z.string(),
  time: z.string(),
  tool: z.string(),
  summary: z.string(),
  added: count,
  changed: count,
  removed: count,
  interrupted: z.boolean().optional(),
});

export const undoOutput = z
  .object({
    undone: listed,
    restored: paths,
    removed: paths,
    skipped: z.array(z.object({ path: z.string(), reason: z.string() })),
    checkpoint: z.string().describe("This undo's own, which takes it back"),
    previous: z.string().describe("The checkpoint before the undone one"),
    checkpoints: z.array(listed),
    files: z.array(z.object({ path: z.string(), change: z.enum(["added", "changed", "removed"]) })),
    omitted: count.describe("How many entries the lists leave out"),
  })
  .partial();

export type UndoInput = z.output<typeof undoInput>;
export type UndoOutput = z.output<typeof undoOutput>;
export type Listed = z.output<typeof listed>;
