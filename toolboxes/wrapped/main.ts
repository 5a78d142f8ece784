import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { startServer } from "./server.ts";
import { wrappedTool } from "./tool.ts";

serveToolbox(async ({ name, definition }) => {
  if (!definition?.mcp) throw new Error('This program serves a manifest with "mcp". Use that key in place of "run".');
  const { version, description, canonical_for, mcp } = definition;
  const { client, tools, stop } = await startServer(mcp.command);
  return defineToolbox({
    name,
    version,
    description,
    canonicalFor: canonical_for,
    tools: tools.map((tool) => wrappedTool(client, tool, mcp.timeout_ms)),
    stop,
  });
});
