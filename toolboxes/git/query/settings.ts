import { configValue } from "../repository/config.ts";
import type { Settings } from "../repository/program.ts";
import type { Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";
import type { Query } from "./check.ts";

/** Overrides that only keep the output in one shape for the other tools. */
const PRESENTATION =
  /^(color\..*|core\.quotepath|diff\.(color|noprefix|mnemonicprefix|srcprefix|dstprefix)|i18n\..*|log\.showroot)$/i;
const DEFAULTS: Record<string, string> = { "color.ui": "auto", "core.quotepath": "true" };

/** What decides whether a file counts as changed. Without these, a build would stamp a clean checkout as dirty. */
const CHANGE_DETECTION = /^core\.(excludesfile|attributesfile|autocrlf|eol|filemode|ignorecase|precomposeunicode)$/;
const IDENTITY = /^user\.(name|email)$/i;

/** A script gets the bytes that the user's own git would print. */
export function settingsFor(git: Repository, query: Query): Settings {
  const { config, context } = git;
  if (!context.pipe) return [];
  const restored = config.overrides
    .map(([key]) => key.toLowerCase())
    .filter((key) => PRESENTATION.test(key))
    .flatMap((key): Settings => {
      const value = configValue(config, key) ?? DEFAULTS[key];
      return value === undefined ? [] : [[key, value]];
    });
  if (!context.forMask) return restored;
  // These two would quote from the user's own files.
  if (/^check-(ignore|attr)$/.test(query.name))
    return [...restored, ["core.excludesFile", "/dev/null"], ["core.attributesFile", "/dev/null"]];
  return [...restored, ...config.entries.filter(([key]) => CHANGE_DETECTION.test(key) || IDENTITY.test(key))];
}

/** A build tool gets no remote, and of the user's own configuration only the name and the address. */
export function maskVariables({ name, parsed }: Query, { forMask }: Context): Record<string, string> {
  if (!forMask) return {};
  const offline = { GIT_ALLOW_PROTOCOL: "", GIT_NO_LAZY_FETCH: "1", GIT_LFS_SKIP_SMUDGE: "1" };
  if (name === "config" && !parsed.has("--get-regexp") && IDENTITY.test(parsed.operands().join())) return offline;
  if (name === "var" && /_IDENT$/.test(parsed.operands().join())) return offline;
  // Git 2.31 does not know GIT_CONFIG_GLOBAL, and only these commands could print what it finds under HOME.
  const home = /^(config|remote|var)/.test(name) && { HOME: "/dev/null", XDG_CONFIG_HOME: "/dev/null" };
  return {
    ...offline,
    ...home,
    GIT_CONFIG_GLOBAL: "/dev/null",
    GIT_CONFIG_SYSTEM: "/dev/null",
    GIT_CONFIG_NOSYSTEM: "1",
  };
}
