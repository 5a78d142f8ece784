import { join } from "node:path";
import type { Client, Situation, Target } from "../target.ts";

export const cursor: Client = {
  title: "Cursor",
  maxTools: 40,
  targets: (situation) => [
    serverIn(situation, ".cursor/mcp.json", "mcpServers"),
    {
      file: join(situation.site.workspace, ".cursor/cli.json"),
      settings: [
        { path: ["permissions", "allow"] },
        { path: ["permissions", "deny"], item: "Shell(*)", stopsShell: true },
      ],
    },
  ],
  notes: [
    "Open Cursor Settings, and turn on toolcrib in the list of MCP servers.",
    "The deny rule is for Cursor's command line. No file turns off the editor's terminal tool: in Cursor Settings > Agents, make it ask before every command, empty the allowlist, and decline what it asks to run.",
  ],
};

export const vscode: Client = {
  title: "VS Code",
  targets: (situation) => [serverIn(situation, ".vscode/mcp.json", "servers")],
  notes: [
    'Run "MCP: List Servers" from the Command Palette, and start toolcrib.',
    "The built-in shell is still on. In the Chat view, click Configure Tools and untick the built-in tools that run terminal commands and tasks.",
  ],
};

/** An editor may start a server in any folder, but fills in the project's. */
function serverIn({ site, launch, portable, isTracked }: Situation, name: string, key: string): Target {
  const file = join(site.workspace, name);
  const given = isTracked(file)
    ? { ...portable, args: [...portable.args, "--workspace", "${workspaceFolder}"] }
    : launch;
  return { file, settings: [{ path: [key, "toolcrib"], entry: { type: "stdio", ...given } }] };
}
