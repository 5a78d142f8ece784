import { z } from "zod";
import { defineQuestion } from "../../protocol/questions.ts";

/** Where the toolbox and its builders' sandbox both see the sockets that join them. */
export const MEETING_FOLDER = "/nix-builds";

export const builderRequest = z.object({
  /** A name in `MEETING_FOLDER`. */
  socket: z.string().regex(/^[\w-]+$/),
  binary: z.string(),
  settings: z.record(z.string(), z.string()),
});

/** Has the companion serve nix's remote-build protocol on a socket. It is answered when that connection ends. */
export const builder = defineQuestion({
  kind: "nix_builder",
  askedBy: { probe: "nix-store" },
  request: builderRequest,
  answer: z.object({}),
});
