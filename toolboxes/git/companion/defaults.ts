import { createHash } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { z } from "../../kit/index.ts";
import { readText } from "../repository/locate.ts";
import type { Settings } from "../repository/program.ts";
import { type Context, expandHome, metadataFacts } from "../spec.ts";

/** All that the companion learns of the user's git configuration. The shell can come to see it. */
export const userDefaults = z.object({
  settings: z.array(z.tuple([z.string(), z.string()])),
  env: z.record(z.string(), z.string()),
  ignore: z.string(),
  attributes: z.string(),
});
export type UserDefaults = z.output<typeof userDefaults>;

const HARMLESS = [
  /^(user\.(name|email)|init\.defaultbranch|core\.(autocrlf|eol)|pull\.(rebase|ff))$/,
  /^(color\..*|core\.(abbrev|quotepath)|log\.(date|decorate))$/,
  /^diff\.(algorithm|context|renames|noprefix|mnemonicprefix|srcprefix|dstprefix)$/,
  /^filter\.(.*\.required|lfs\.\w+)$/s,
];
const PROGRAM = /^(filter\..*\.(clean|smudge|process)|merge\..*\.driver)$/s;
const VARIABLES = /^(GIT_(AUTHOR|COMMITTER)_(NAME|EMAIL)|EMAIL|GIT_CONFIG_NOSYSTEM)$/;

/** In git's sandbox. A filter that may not run keeps its name alone, so that it is not passed over in silence. */
export function pickDefaults(entries: Settings, context: Context): UserDefaults {
  const { env } = metadataFacts(context);
  const { filters, hooks, trusted_filters } = context.spec;
  // A hook that stages a file must not stage it unfiltered.
  const mayRun = (key: string): boolean =>
    filters === "shell" || hooks !== "skip" || trusted_filters.some((name) => key.startsWith(`filter.${name}.`));
  const settings = entries.flatMap(([key, value]): Settings => {
    if (HARMLESS.some((pattern) => pattern.test(key))) return [[key, value]];
    return PROGRAM.test(key) ? [[key, mayRun(key) || /^(true)?$/.test(value) ? value : "false"]] : [];
  });
  const folder = join(env.XDG_CONFIG_HOME || join(env.HOME ?? "/", ".config"), "git");
  // Only the user's own files are asked for, since a repository could name a hidden one.
  const userFile = (key: string, name: string): string => {
    const named = entries.find(([other]) => other === key)?.[1];
    const path = named ? expandHome(named, context) : join(folder, name);
    return metadataFacts(context).files.includes(path) ? readText(path) : "";
  };
  return {
    settings,
    env: Object.fromEntries(Object.entries(env).filter(([name]) => VARIABLES.test(name))),
    ignore: userFile("core.excludesfile", "ignore"),
    attributes: userFile("core.attributesfile", "attributes"),
  };
}

/** In the companion: the variables that put these below every other configuration file. */
export function installDefaults(defaults: UserDefaults): Record<string, string> {
  const { GIT_CONFIG_NOSYSTEM: noSystem, ...identity } = defaults.env;
  const folder = join(tmpdir(), createHash("sha256").update(JSON.stringify(defaults)).digest("hex").slice(0, 16));
  const config = join(folder, "config");
  if (mkdirSync(folder, { recursive: true })) {
    const settings: Settings = [["safe.directory", "*"]];
    if (!noSystem) settings.push(["include.path", "/etc/gitconfig"]);
    for (const [key, text] of [
      ["excludesFile", defaults.ignore],
      ["attributesFile", defaults.attributes],
    ] as const) {
      if (!text) continue;
      writeFileSync(join(folder, key), text);
      settings.push([`core.${key}`, join(folder, key)]);
    }
    writeFileSync(config, formatConfig([...settings, ...defaults.settings]));
  }
  return { ...identity, GIT_CONFIG_SYSTEM: config };
}

export function formatConfig(settings: Settings): string {
  const quote = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const lines = settings.map(([key, value]) => {
    const [, section, subsection, name] = /^([^.]*)(?:\.(.*))?\.([^.]*)$/s.exec(key) ?? [];
    return `[${section}${subsection === undefined ? "" : ` ${quote(subsection)}`}]\n\t${name} = ${quote(value)}\n`;
  });
  return lines.join("");
}
