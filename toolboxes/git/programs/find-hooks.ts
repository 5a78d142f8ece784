import { statSync } from "node:fs";
import { join, resolve } from "node:path";
import { shellWord } from "../../kit/index.ts";
import { configValue } from "../repository/config.ts";
import type { Repository } from "../repository/repository.ts";
import { expandHome } from "../spec.ts";
import { commandsOf, isTrue } from "./configured.ts";

/** Every hook that git can start on this side of a transfer, for a command that the tools use. */
export const EVENTS: string[] = [
  ...["pre-commit", "prepare-commit-msg", "commit-msg", "post-commit", "pre-merge-commit", "post-merge"],
  ...["pre-rebase", "post-rewrite", "post-checkout", "pre-push", "reference-transaction", "post-index-change"],
];

export function hooksFolder({ layout, config, context }: Repository): string {
  const named = configValue(config, "core.hookspath");
  return named === undefined ? join(layout.commonFolder, "hooks") : resolve(layout.top, expandHome(named, context));
}

/** The shell commands for one event, in git's order: those in the configuration, then the file. Arguments follow each. */
export function hookCommands(git: Repository, event: string, word: (file: string) => string = shellWord): string[] {
  const file = join(hooksFolder(git), event);
  return [...configuredHooks(git, event), ...(isExecutable(file) ? [word(file)] : [])];
}

/** Git runs these from 2.54 on. Here they count under any version. */
function configuredHooks({ config }: Repository, event: string): string[] {
  const names = new Set<string>();
  for (const [key, value] of config.entries) {
    const name = /^hook\.(.+)\.event$/s.exec(key)?.[1];
    if (name === undefined || (value && value !== event)) continue;
    names.delete(name);
    if (value) names.add(name);
  }
  const isEnabled = (name: string): boolean => isTrue(configValue(config, `hook.${name}.enabled`) ?? "true");
  if (names.size === 0 || !isEnabled(event)) return [];
  const commands = commandsOf(config, "hook", "command");
  return [...names].filter(isEnabled).flatMap((name) => commands.get(name) ?? []);
}

function isExecutable(file: string): boolean {
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() === true && (stats.mode & 0o111) !== 0;
  } catch {
    return false;
  }
}
