import { join } from "node:path";
import { upFrom } from "../../../system/paths.ts";
import { valueAt } from "../format.ts";
import { readSettings } from "../settings-file.ts";
import { type Client, launchFor } from "../target.ts";

const SERVER = ["mcp_servers", "toolcrib"];
const FILE = ".codex/config.toml";

export const codex: Client = {
  title: "Codex",
  targets(situation) {
    const file = join(situation.site.workspace, FILE);
    const defaults = {
      // Codex hands a server only a few variables unless it is told of more.
      env_vars: situation.variables,
      // Otherwise a turn starts without a server that needs more than a second.
      required: true,
      startup_timeout_sec: 30,
      // `codex exec` cannot approve a call. toolcrib's own ask rules still ask.
      default_tools_approval_mode: "approve",
    };
    return [
      {
        file,
        settings: [
          { path: SERVER, entry: { ...launchFor(situation, file) }, defaults },
          { path: ["features", "shell_tool"], value: false, stopsShell: true },
        ],
      },
    ];
  },
  obstacles({ site: { workspace, home, env } }) {
    const users = readSettings(join(env.CODEX_HOME || join(home, ".codex"), "config.toml"));
    const trust = upFrom(workspace).map((folder) => valueAt(users, ["projects", folder, "trust_level"]));
    const file = join(workspace, FILE);
    const untrusted = {
      message: `it does not trust this folder, so it ignores ${FILE} and its own shell is on`,
      fix: "Start Codex here, and trust the folder.",
    };
    const disabled = {
      message: "toolcrib is turned off in it, so it has no shell at all",
      fix: `Remove "enabled = false" from toolcrib's entry in ${file}.`,
    };
    return [
      ...(trust.find(Boolean) === "trusted" ? [] : [untrusted]),
      ...(valueAt(readSettings(file), [...SERVER, "enabled"]) === false ? [disabled] : []),
    ];
  },
  notes: [
    "Restart Codex in this folder and trust it. Until then Codex ignores this file, and its own shell stays on.",
    "Codex will not ask before toolcrib's calls. toolcrib's own ask rules still do.",
  ],
};
