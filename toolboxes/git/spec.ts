import { type ToolContext, z } from "../kit/index.ts";
import type { GitMetadataFacts } from "./facts.ts";

export const spec = z.strictObject({
  /** No value is the safer one, since a hook may be what keeps a secret out of a commit. */
  hooks: z.enum(["skip", "shell", "run"]).default("skip"),
  /** For filters and merge drivers. */
  filters: z.enum(["refuse", "shell"]).default("refuse").meta({ safer: "lower" }),
  protected_branches: z.array(z.string()).default(["main", "master"]).meta({ safer: "more" }),
  /** Filters that run in git's own sandbox, by name. */
  trusted_filters: z.array(z.string()).default([]).meta({ safer: "fewer" }),
});

export interface Context extends ToolContext<z.output<typeof spec>> {
  /** The tool only reads, so it must not make the host protect anything new. */
  reading?: boolean;
  /** These run when the call ends. */
  cleanUps?: (() => void)[];
}

const NO_FACTS: GitMetadataFacts = { env: {}, files: [], outside: [], lfs: false, versions: [] };

export function metadataFacts({ facts }: Pick<Context, "facts">): GitMetadataFacts {
  return (facts["git-metadata"] as GitMetadataFacts | undefined) ?? NO_FACTS;
}

/** `~` is the user's own HOME, which is not the sandbox's. */
export function expandHome(path: string, context: Context): string {
  return path.replace(/^~(?=\/)/, () => metadataFacts(context).env.HOME ?? "");
}
