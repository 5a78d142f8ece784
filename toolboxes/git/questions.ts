import { z } from "zod";
import { defineQuestion } from "../../protocol/questions.ts";

/** Asks the user's git credential helper. It is answered only for an allowed host. */
export const credential = defineQuestion({
  kind: "credential",
  askedBy: { probe: "git-remotes" },
  request: z.object({ url: z.string().regex(/^https?:\/\/[^\s\\]+$/) }),
  answer: z.object({ username: z.string().optional(), password: z.string().optional() }),
  otherwise: {},
});
