import { type Config, configValue } from "../repository/config.ts";
import { type Context, metadataFacts } from "../spec.ts";

export interface Filter {
  clean?: string;
  smudge?: string;
  process?: string;
  required: boolean;
}

/** The filters that git's own sandbox does not run, by name. */
export function filtersOf(config: Config, context: Context): Map<string, Filter> {
  const native = [...context.spec.trusted_filters, ...(metadataFacts(context).lfs ? ["lfs"] : [])];
  const [clean, smudge, process] = ["clean", "smudge", "process"].map((key) => commandsOf(config, "filter", key));
  const names = [clean, smudge, process].flatMap((commands) => [...(commands?.keys() ?? [])]);
  const filterOf = (name: string): Filter => ({
    clean: clean?.get(name),
    smudge: smudge?.get(name),
    process: process?.get(name),
    required: isTrue(configValue(config, `filter.${name}.required`)),
  });
  return new Map(names.filter((name) => !native.includes(name)).map((name) => [name, filterOf(name)]));
}

/** The last value of each `SECTION.NAME.KEY`, by name, unless it is empty. */
export function commandsOf({ entries }: Config, section: string, key: string): Map<string, string> {
  const commands = new Map<string, string>();
  for (const [full, value] of entries) {
    if (!full.startsWith(`${section}.`) || !full.endsWith(`.${key}`) || full === `${section}.${key}`) continue;
    const name = full.slice(section.length + 1, -key.length - 1);
    if (value) commands.set(name, value);
    else commands.delete(name);
  }
  return commands;
}

export function isTrue(value: string | undefined): boolean {
  return value !== undefined && !/^(false|no|off|0|)$/i.test(value);
}
