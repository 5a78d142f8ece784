import { join } from "node:path";
import { MASKS_FOLDER } from "../../schemas/toolbox-config.ts";
import { shellWord, type ToolContext } from "../kit/index.ts";

export interface Setup {
  /** Sourced first. The script gets the variables that it exports. */
  setup?: string;
  /** Sourced in turn by the script's own shell. */
  profile?: string[];
}

/** The lines that come before a script in an environment. */
export function setupLines(
  { setup, profile = [] }: Setup,
  file: (name: string, text: string) => string,
  context: ToolContext<unknown>,
): string[] {
  if (!setup) return [];
  const source = `source ${shellWord(file("environment", setup))}`;
  if (profile.length === 0) return [source, commandsFirst(context)];
  const parts = profile.map((part) => `source ${shellWord(file("profile", part))} >&2`);
  const startup = ["unset BASH_ENV; shopt -s expand_aliases", ...parts, commandsFirst(context)].join("\n");
  return [source, `export BASH_ENV=${shellWord(file("startup", startup))}`];
}

/**
 * An environment may put its own git first on PATH. Only then does the mask go in front, where its path is a temporary
 * one. To be quick, this searches only the folders that were added, and with `hash`, which needs no fork.
 */
function commandsFirst({ bin_folder, owners }: ToolContext<unknown>): string {
  return `_path=$PATH _masks=; PATH=:$PATH; PATH=\${PATH%${shellWord(`:${process.env.PATH}`)}}; PATH=\${PATH#:}
[[ -z $PATH ]] || for _name in ${Object.keys(owners).map(shellWord).join(" ")}; do
  _mask=${shellWord(join(bin_folder, "..", MASKS_FOLDER))}/$_name
  if hash "$_name" && [[ -e $_mask && ! \${BASH_CMDS[$_name]-} -ef $_mask/$_name ]]; then _masks+=$_mask:; fi
done 2>/dev/null
export PATH=$_masks${shellWord(bin_folder)}:$_path; unset _path _masks _name _mask`;
}
