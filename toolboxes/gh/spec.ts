import { type ToolboxContext, type ToolContext, ToolcribError, z } from "../kit/index.ts";
import type { LoginFacts } from "./facts.ts";
import { HOST } from "./hosts.ts";

export const spec = z.strictObject({
  binary: z.string().default("gh"),
  host: z.string().regex(HOST, "must be a host name, such as github.com").optional(),
  repositories: z
    .array(z.string().regex(/^([\w.-]+\/([\w.-]+|\*)|\*\/\*)$/, "must be OWNER/REPO, OWNER/* or */*"))
    .default([]),
});

export type Settings = ToolboxContext<z.output<typeof spec>>;
export type Context = ToolContext<z.output<typeof spec>>;

export function factsOf({ facts }: Settings): LoginFacts {
  if (facts["gh-login"]) return facts["gh-login"] as LoginFacts;
  throw new ToolcribError(
    "DENIED",
    "This toolbox has no login. Ask the operator to run: toolcrib grant gh gh-login --here",
  );
}
