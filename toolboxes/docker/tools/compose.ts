import { formatStreams } from "../../../text/bounded-text.ts";
import { commandResult, defineTool, renderCommandResult } from "../../kit/index.ts";
import { input, output, type Row } from "../compose/call.ts";
import type { Context } from "../spec.ts";

export const compose = defineTool({
  name: "compose",
  summary: "Docker Compose. up waits for health. Ports are on the shell's localhost.",
  tags: ["destructive", "network"],
  standsFor: {
    run: { action: ["up", "run", "restart"] },
    build: { action: ["up", "run", "build"] },
    exec: { action: ["exec"] },
  },
  input,
  output,
  examples: [
    { description: "Start the project's services", arguments: { action: "up" } },
    { description: "Ask one", arguments: { action: "exec", services: ["db"], command: ["pg_isready"] } },
    { description: "Remove them, and their data", arguments: { action: "down", volumes: true } },
  ],
  run: async (given, context: Context) => (await import("../compose/perform.ts")).perform(given, context),
  render({ project, services, images, removed_volumes = [], ...result }) {
    if (result.exit_code !== undefined) return renderCommandResult(commandResult.parse(result));
    if (result.stdout !== undefined) return formatStreams(result.stdout, "", `project ${project}`);
    const lines = [
      ...(services ?? []).map(formatRow),
      ...(images ?? []).map(({ service, tag }) => `${service}  built ${tag}`),
      ...removed_volumes.map((name) => `volume ${name}  removed`),
    ];
    return lines.join("\n") || `The project ${project} has ${images ? "nothing to build" : "no containers"}.`;
  },
});

function formatRow({ service, name, health, exit_code, ports, change }: Row): string {
  // As docker words it, for the scripts that look for it.
  const status = exit_code === undefined ? `Up${health ? ` (${health})` : ""}` : `Exited (${exit_code})`;
  return [service, name, change !== "removed" && status, ...ports, change].filter(Boolean).join("  ");
}
