import type { CommandResult } from "../kit/fields.ts";
import { formatCall, type ToolContext, ToolcribError } from "../kit/index.ts";
import { remembered } from "./environments/cache.ts";

const MAX_HINTS = 3;
/** As bash, dash, env and make say it, and then as the dynamic loader does. */
const MISSING = [
  /: ([\w.+-]{1,100}): command not found$/gm,
  /: \d+: ([\w.+-]{1,100}): not found$/gm,
  /^(?:\S*env|make(?:\[\d+\])?): ['‘]?([\w.+-]{1,100})['’]?: No such file or directory$/gm,
  /(?<![\w.+-])([\w.+-]{1,100}): cannot open shared object file/g,
];
const SIGN = /not found|No such file|shared object/;
/** The host explains these, and no package helps. */
const NEEDS_ROOT = /^(sudo|doas|su|apt|apt-get|dnf|yum|apk|pacman|brew)$/;

/** The nix toolbox tells this sandbox when it can work. */
export function hasNix({ facts }: ToolContext<unknown>): boolean {
  return "nix-store" in facts;
}

/** The lines that put packages from the project's nixpkgs in a script's reach. */
export async function packagesScript(packages: string[], cwd: string, context: ToolContext<unknown>): Promise<string> {
  const request = { name: "nix", cwd, packages };
  if (hasNix(context))
    return (await remembered(JSON.stringify(request), () => context.ask("environment", request))).script;
  throw new ToolcribError(
    "UNAVAILABLE",
    "packages come from nix, which is not available here. Nothing ran. Leave packages out, or ask the user to install nix and run: toolcrib doctor",
  );
}

export function hintAtPackages({ stdout, stderr }: CommandResult, context: ToolContext<unknown>): void {
  const output = `${stderr}\n${stdout}`;
  if (!hasNix(context) || !SIGN.test(output)) return;
  const names = MISSING.flatMap((pattern) => [...output.matchAll(pattern)].map(([, name = ""]) => name));
  const wanted = [...new Set(names)].filter((name) => !NEEDS_ROOT.test(name) && !context.owners[name]);
  for (const query of wanted.slice(0, MAX_HINTS)) {
    const search = formatCall({ tool: "nix_search", arguments: { query } });
    context.notice(`${query} is missing. Find its package with ${search}, and give that to bash_run in packages.`);
  }
}
