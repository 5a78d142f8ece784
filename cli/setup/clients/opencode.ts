import { join } from "node:path";
import { peek } from "../../../registry/links.ts";
import { type Client, launchFor } from "../target.ts";

/** Longer than a call waits before it becomes a job. */
const TIMEOUT_MS = 60_000;

export const opencode: Client = {
  title: "opencode",
  targets(situation) {
    const here = (name: string): string => join(situation.site.workspace, name);
    // The one in .opencode overrides both others, but makes opencode install packages beside it.
    const isTaken = situation.isTracked(here("opencode.json")) || peek(here("opencode.jsonc"));
    const file = here(isTaken ? ".opencode/opencode.json" : "opencode.json");
    const { command, args, env } = launchFor(situation, file);
    const entry = { type: "local", command: [command, ...args], environment: env };
    return [
      {
        file,
        settings: [
          { path: ["mcp", "toolcrib"], entry, defaults: { timeout: TIMEOUT_MS } },
          { path: ["permission", "bash"], value: "deny", stopsShell: true },
        ],
      },
    ];
  },
  notes: ["Restart opencode in this folder. An agent that you gave its own bash permission keeps opencode's shell."],
};
