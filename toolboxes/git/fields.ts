import { folderPath, workspacePath, z } from "../kit/index.ts";

export const repo = folderPath.optional();
export const paths = z.array(workspacePath).max(10_000);
export const flag = z.boolean().optional();
export const text = z.string().refine((value) => !value.includes("\0"), "cannot hold a NUL character");

/** Anything that goes on git's command line by itself. */
export const revision = z
  .string()
  .min(1)
  .refine((value) => !/^-|[\0\n]/.test(value), "cannot start with - or hold a line break");

/** One branch, tag or remote, with nothing that a refspec would read as syntax. */
export const refName = revision.refine((value) => !/^\+|[:*\s]/.test(value), "must be a plain name");

/** `SOURCE`, `SOURCE:TARGET` or `+SOURCE:TARGET`. */
export const refspecs = z.array(revision).optional();

export const deletedRefs = z.array(z.object({ name: z.string(), hash: z.string() })).optional();

export const skippedHooks = {
  skipped_hooks: z.array(z.string()),
  run_hooks: z.object({ tool: z.string(), arguments: z.object({ command: z.string() }) }).optional(),
};

export const savedRef = z
  .string()
  .optional()
  .describe("Holds what was discarded. git_restore with it as source brings it back.");

export const exitCode = z.int().optional().describe("What git would have exited with.");
export const nextStep = z.string().optional().describe("What to call next.");
