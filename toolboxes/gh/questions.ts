import { z } from "zod";
import { defineQuestion } from "../../protocol/questions.ts";

/** The user's token for the one host that the toolbox was planned for. */
export const token = defineQuestion({
  kind: "gh_token",
  askedBy: { probe: "gh-login" },
  request: z.object({}),
  answer: z.object({ token: z.string().optional() }),
});

/** Has the companion read or write a part of a file, with the shell's access. */
export const errand = defineQuestion({
  kind: "gh_errand",
  askedBy: { probe: "gh-login" },
  request: z.object({ tool: z.enum(["read_part", "write_part"]), arguments: z.record(z.string(), z.unknown()) }),
  answer: z.record(z.string(), z.unknown()),
});
