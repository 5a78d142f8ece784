import { join } from "node:path";
import { MASKS_FOLDER } from "../../schemas/toolbox-config.ts";
import { shellWord } from "../kit/index.ts";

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
  bin: string,
): string[] {
  if (!setup) return [];
  const source = `source ${shellWord(file("environment", setup))}`;
  if (profile.length === 0) return [source, commandsFirst(bin)];
  const parts = profile.map((part) => `source ${shellWord(file("profile", part))} >&2`);
  const startup = ["unset BASH_ENV; shopt -s expand_aliases", ...parts, commandsFirst(bin)].join("\n");
  return [source, `export BASH_ENV=${shellWord(file("startup", startup))}`];
}

/**
 * An environment may put its own git first on PATH. Only then does the mask go in front, where its path is a temporary
 * one. PATH is searched here, since `$(type -P)` would fork for each mask.
 */
function commandsFirst(bin: string): string {
  return `export PATH=${shellWord(bin)}:"$PATH"
IFS=: read -ra _folders <<<"$PATH"
for _mask in ${shellWord(join(bin, "..", MASKS_FOLDER))}/*/*; do
  _name=\${_mask##*/}
  for _folder in "\${_folders[@]}"; do [[ -x $_folder/$_name ]] && break; done
  [[ ! -e $_mask || $_folder/$_name -ef $_mask ]] || PATH=\${_mask%/*}:$PATH
done
unset _folders _folder _mask _name`;
}
