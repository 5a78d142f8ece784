import { join } from "node:path";
import { isFields } from "../../../protocol/wire.ts";
import { MAY_ARRIVE_EMPTY } from "../../../registry/site.ts";
import type { Launch } from "../launch.ts";
import type { Setting } from "../settings.ts";
import { readSettings } from "../settings-file.ts";
import type { Client } from "../target.ts";

const POLICY_FILE = ".gemini/policies/toolcrib.toml";
const POLICY = `# Written by "toolcrib setup gemini". Shell commands go to toolcrib's bash_run instead.
[[rule]]
toolName = "run_shell_command"
decision = "deny"
priority = 900
`;

export const gemini: Client = {
  title: "Gemini CLI",
  targets({ site: { workspace, home }, launch, anywhere, variables, isTracked }) {
    // Gemini drops a variable whose name or value looks secret, unless the entry names it.
    const env = Object.fromEntries(
      variables.flatMap((name) => (MAY_ARRIVE_EMPTY.test(name) ? [[name, `$${name}`]] : [])),
    );
    const server = (given: Launch): Setting[] => [
      { path: ["mcpServers", "toolcrib"], entry: { ...given }, defaults: { env } },
    ];
    const file = join(workspace, ".gemini/settings.json");
    return [
      ...(isTracked(file) ? [] : [{ file, settings: server(launch) }]),
      // The policy holds in every folder, while Gemini reads a project's settings only where it starts.
      { file: join(home, ".gemini/settings.json"), settings: server(anywhere), shared: true },
      { file: join(home, POLICY_FILE), text: POLICY },
    ];
  },
  obstacles({ site }) {
    const file = join(site.home, POLICY_FILE);
    const rules = [readSettings(file).rule].flat().filter(isFields);
    if (rules.some(({ toolName, decision }) => toolName === "run_shell_command" && decision === "deny")) return [];
    const message = `its own shell is on, since ${file} does not deny run_shell_command`;
    return [{ message, fix: "Remove that file if it is there, and run toolcrib setup gemini." }];
  },
  notes: [
    "Restart Gemini CLI in this folder, and trust the folder.",
    "The policy is a user policy, so it turns off Gemini's shell in all of your projects. toolcrib takes its place there too.",
  ],
};
