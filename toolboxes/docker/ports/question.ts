import { z } from "zod";
import { defineQuestion } from "../../../protocol/questions.ts";

/** A way to listen and to connect on the shell's localhost. */
export const shellLink = defineQuestion({
  kind: "docker-shell-link",
  askedBy: { probe: "docker-engine" },
  request: z.object({}),
  answer: z.object({ socket: z.string(), machines: z.boolean(), taken: z.array(z.int()) }),
});

export type ShellLink = z.output<typeof shellLink.answer>;
