import { z } from "zod";

const limits = z.strictObject({
  /** For all that one workspace's checkpoints keep. */
  store_mb: z.number().positive().default(512),
  days: z.number().positive().default(7),
  file_mb: z.number().positive().default(20),
});

/** The shell's `spec.undo`. `false` turns undo off. */
export const undoSettings = z.preprocess(
  (value) => (value === true || value === undefined ? {} : value),
  z.union([z.literal(false), limits]),
);

export type UndoLimits = z.output<typeof limits>;

export const DEFAULT_UNDO_LIMITS: UndoLimits = limits.parse({});
