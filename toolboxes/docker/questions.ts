import { z } from "zod";
import { defineQuestion } from "../../protocol/questions.ts";

/** The user's login for one registry, as the engine takes it. It is empty when there is none. */
export const registryLogin = defineQuestion({
  kind: "docker-login",
  askedBy: { probe: "docker-credentials" },
  request: z.object({ server: z.string().regex(/^[\w.:/[\]-]{1,300}$/) }),
  answer: z.object({
    username: z.string().optional(),
    password: z.string().optional(),
    identitytoken: z.string().optional(),
  }),
});
