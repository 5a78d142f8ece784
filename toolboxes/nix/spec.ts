import { type ToolContext, timeoutMs, z } from "../kit/index.ts";

export const spec = z.strictObject({
  /** The host resolves it, and reports the path among its facts. */
  binary: z.string().optional(),
  /** A flake URL or a folder. Packages come from it when the project pins none. */
  nixpkgs: z.string().min(1).optional(),
  eval_timeout_ms: timeoutMs.default(30_000),
  build_timeout_ms: timeoutMs.default(60 * 60_000),
  /** Derivations that one call builds at once. */
  max_jobs: z.int().min(1).max(256).default(2),
  /** Lets builders run in this toolbox's sandbox, where they have its hosts and HOME and can change its store. */
  unconfined_builds: z.boolean().default(false).meta({ safer: "lower" }),
});

export type NixContext = ToolContext<z.output<typeof spec>>;
