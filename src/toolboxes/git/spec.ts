import { type ToolContext, z } from "../kit/index.ts";

export const spec = z.strictObject({
  hooks: z.enum(["skip", "run"]).default("skip"),
  protected_branches: z.array(z.string()).default(["main", "master"]),
  /** Filters that may run, by name, such as git-crypt. */
  trusted_filters: z.array(z.string()).default([]),
});

export type Context = ToolContext<z.output<typeof spec>>;
