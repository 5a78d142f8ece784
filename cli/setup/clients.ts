import { join } from "node:path";
import type { Site } from "../../registry/site.ts";
import type { Launch } from "./launch.ts";
import type { Setting } from "./settings.ts";

export type Target =
  /** With `shared`, the settings hold for every workspace, and stay until the last one undoes them. */
  | { file: string; settings: Setting[]; shared?: boolean }
  /** A file of toolcrib's own, which every workspace shares. */
  | { file: string; text: string };

export interface Client {
  title: string;
  targets(site: Site, launch: Launch): Target[];
  /** What is left for the user to do or to know. */
  notes: string[];
}

const GEMINI_POLICY = `# Written by "toolcrib setup gemini". Shell commands go to toolcrib's bash_run instead.
[[rule]]
toolName = "run_shell_command"
decision = "deny"
priority = 900
`;

/** Monitor runs a shell script too, in the background. */
const CLAUDE_SHELLS = ["Bash", "Monitor"];

/** Codex hands a server only a few variables unless it is told of more. */
const CODEX_VARIABLES = ["SSH_AUTH_SOCK", "DOCKER_HOST", "DOCKER_CONTEXT", "XDG_RUNTIME_DIR"];

function server(file: string, key: string, entry: object, ...more: Setting[]): Target {
  return { file, settings: [{ path: [key, "toolcrib"], entry: { ...entry } }, ...more] };
}

export const CLIENTS: Record<string, Client> = {
  claude: {
    title: "Claude Code",
    targets: ({ workspace }, launch) => [
      server(join(workspace, ".mcp.json"), "mcpServers", { type: "stdio", ...launch }),
      {
        file: join(workspace, ".claude/settings.json"),
        settings: CLAUDE_SHELLS.map((item) => ({ path: ["permissions", "deny"], item })),
      },
    ],
    notes: ["Restart Claude Code in this folder, and approve the toolcrib server when it asks."],
  },
  codex: {
    title: "Codex",
    targets: ({ workspace }, launch) => [
      server(
        join(workspace, ".codex/config.toml"),
        "mcp_servers",
        { ...launch, env_vars: CODEX_VARIABLES },
        { path: ["features", "shell_tool"], value: false },
      ),
    ],
    notes: [
      "Restart Codex in this folder and trust it. Until then Codex ignores this file, and its own shell stays on.",
    ],
  },
  cursor: {
    title: "Cursor",
    targets: ({ workspace }, launch) => [
      server(join(workspace, ".cursor/mcp.json"), "mcpServers", { type: "stdio", ...launch }),
      {
        file: join(workspace, ".cursor/cli.json"),
        settings: [{ path: ["permissions", "allow"] }, { path: ["permissions", "deny"], item: "Shell(*)" }],
      },
    ],
    notes: [
      "Open Cursor Settings, and turn on toolcrib in the list of MCP servers.",
      "The deny rule is for Cursor's command line. No file turns off the editor's terminal tool: in Cursor Settings > Agents, make it ask before every command, empty the allowlist, and decline what it asks to run.",
    ],
  },
  vscode: {
    title: "VS Code",
    targets: ({ workspace }, launch) => [
      server(join(workspace, ".vscode/mcp.json"), "servers", { type: "stdio", ...launch }),
    ],
    notes: [
      'Run "MCP: List Servers" from the Command Palette, and start toolcrib.',
      "The built-in shell is still on. In the Chat view, click Configure Tools and untick the built-in tools that run terminal commands and tasks.",
    ],
  },
  gemini: {
    title: "Gemini CLI",
    targets: ({ workspace, home }, launch) => [
      server(join(workspace, ".gemini/settings.json"), "mcpServers", launch),
      { file: join(home, ".gemini/policies/toolcrib.toml"), text: GEMINI_POLICY },
    ],
    notes: [
      "Restart Gemini CLI in this folder, and trust the folder.",
      "The policy is a user policy, so it turns off Gemini's shell in all of your projects.",
    ],
  },
};
