import { type Answerer, type CompanionShape, defineAnswer } from "../../../planner/outside.ts";
import { builder, MEETING_FOLDER } from "../questions.ts";
import { stateMount } from "./store.ts";

/** Builders get the shell's hosts and paths, but no write access to the workspace, and a store of their own. */
export const buildersSandbox: CompanionShape = {
  binary: "nix",
  readOnly: true,
  mounts: (site) => [
    stateMount(site, "nix-builders", "/nix", "write"),
    stateMount(site, "nix-sockets", MEETING_FOLDER, "read"),
  ],
};

export const serveBuilder: Answerer = defineAnswer(builder, async (request, { callCompanion }) => {
  await callCompanion({ tool: "nix.serve", arguments: request });
  return {};
});
