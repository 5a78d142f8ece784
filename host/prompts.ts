import { ToolcribError } from "../protocol/errors.ts";
import type { Fields } from "../protocol/wire.ts";
import type { Host } from "./host.ts";

export const PROMPTS = [
  { name: "how_to_work", description: "How to work in this workspace with toolcrib's tools.", arguments: [] },
  {
    name: "route_script",
    description: "Turn a shell script into the calls that do the same here.",
    arguments: [{ name: "script", description: "The bash script.", required: true }],
  },
];

/** The few lines that an agent reads before its first call. */
export function instructions(host: Host): string {
  const { registry, site, readOnly, lean } = host;
  const owners = [...registry.current.toolboxes.values()].filter(({ owns }) => owns.length > 0);
  const routes = owners.map(({ name, owns }) => `${owns[0]} → ${name}_*`).slice(0, 12);
  return [
    `Run commands with bash_run. It is sandboxed: it can ${readOnly ? "only read" : "write"} the workspace (${site.workspace}), has its own /tmp and HOME, and has no credentials and no network unless granted.`,
    routes.length > 0 &&
      `Some binaries have typed tools and do not run in bash: ${routes.join(", ")}. Each of those tools is also a command in a script, as in git_query -- log -3 | cat. If unsure, send the script as you would write it: the refusal gives it back rewritten.`,
    `${lean ? "Only the shell's tools are" : "Rarely used tools are not"} listed. \`ls $TOOLCRIB_BIN\` names every command, and each takes --help.`,
    "A long call returns a job_id: follow it with job_wait. Start servers with background: true.",
    "When a result gives a `toolcrib grant` line, show it to the user. Only they can run it; do not work around the block.",
  ]
    .filter(Boolean)
    .join("\n");
}

/** The text of a prompt's one message. */
export async function getPrompt(
  host: Host,
  name: string,
  { script }: Fields,
): Promise<{ description: string; text: string }> {
  const prompt = PROMPTS.find((candidate) => candidate.name === name);
  if (!prompt)
    throw new ToolcribError(
      "NOT_FOUND",
      `There is no prompt "${name}". Use ${PROMPTS.map((known) => known.name).join(" or ")}.`,
    );
  if (name === "how_to_work") return { description: prompt.description, text: instructions(host) };
  if (typeof script !== "string")
    throw new ToolcribError("INVALID_ARGUMENT", 'route_script needs the argument "script".');
  const [explanation] = await host.explain([script]);
  const verdict = explanation?.message ?? "bash_run can run it as it is.";
  return {
    description: prompt.description,
    text: `Do what this script does:\n\n${script}\n\ntoolcrib says: ${verdict}`,
  };
}
