import { isAbsolute, join } from "node:path";
import { valueAt } from "../format.ts";
import type { Launch } from "../launch.ts";
import type { Setting } from "../settings.ts";
import { readSettings } from "../settings-file.ts";
import { type Client, launchFor, type Situation, type Target } from "../target.ts";

/** Monitor runs a shell script too, in the background. */
const SHELLS = ["Bash", "Monitor", "PowerShell"];
const LOCAL_SETTINGS = ".claude/settings.local.json";

export const claude: Client = {
  title: "Claude Code",
  targets: (situation) => [
    serverOf(situation),
    // Unlike settings.json, this one also holds when Claude Code starts in a subfolder.
    {
      file: join(situation.site.workspace, LOCAL_SETTINGS),
      settings: SHELLS.map(deny),
    },
  ],
  former: ({ site }) => [
    { file: join(site.workspace, ".claude/settings.json"), settings: ["Bash", "Monitor"].map(deny) },
  ],
  obstacles({ site }) {
    const file = join(site.workspace, LOCAL_SETTINGS);
    const disabled = valueAt(readSettings(file), ["disabledMcpjsonServers"]);
    if (!Array.isArray(disabled) || !disabled.includes("toolcrib")) return [];
    const message = "toolcrib is turned off in it, so it has no shell at all";
    return [{ message, fix: `Remove toolcrib from disabledMcpjsonServers in ${file}.` }];
  },
  notes: ["Restart Claude Code in this folder, and approve the toolcrib server if it asks."],
};

function deny(item: string): Setting {
  return { path: ["permissions", "deny"], item, stopsShell: true };
}

/** The local scope is for a whole repository, so it serves only a workspace that is one. */
function serverOf(situation: Situation): Target {
  const { site, isTracked, isMainTop, anywhere } = situation;
  const file = join(site.workspace, ".mcp.json");
  const entry = (scope: string[], launch: Launch): Setting => ({
    path: [...scope, "mcpServers", "toolcrib"],
    entry: { type: "stdio", ...launch },
    // Otherwise Claude Code does not wait for the server, and the model has to search for each tool.
    defaults: { alwaysLoad: true },
  });
  if (!isTracked(file) || !isMainTop) return { file, settings: [entry([], launchFor(situation, file))] };
  const given = site.env.CLAUDE_CONFIG_DIR;
  const own = join(given && isAbsolute(given) ? given : site.home, ".claude.json");
  return {
    file: own,
    receiptKey: `${own}#${site.workspace}`,
    settings: [entry(["projects", site.workspace], anywhere)],
  };
}
