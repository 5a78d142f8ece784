import { ParsedArgs } from "../../kit/argv.ts";

/** A command line, split where git splits it. */
export interface GlobalOptions {
  /** Each `-C`, in order. */
  folders: string[];
  settings: [key: string, value: string][];
  gitDir?: string;
  workTree?: string;
  /** Those that git has to see. */
  flags: string[];
  unknown: string[];
  /** The command and its arguments. */
  rest: string[];
}

/** There is no terminal to page on, and optional locks are never taken. */
const IDLE = ["-P", "-p", "--no-optional-locks", "--no-advice"];
const PASSED = ["--literal-pathspecs", "--no-replace-objects"];
const TABLE = `-C= -c= --git-dir= --work-tree= -v|--version -P|--no-pager -p|--paginate --no-optional-locks --no-advice ${PASSED.join(" ")}`;

export function readGlobalOptions(words: string[]): GlobalOptions {
  const parsed = new ParsedArgs(words, TABLE, { stopAtPositional: true });
  parsed.has(...IDLE);
  return {
    folders: parsed.values("-C").filter(Boolean),
    settings: parsed.values("-c").map((setting) => {
      const [key = "", value = "true"] = setting.split(/=(.*)/s);
      return [key.replace(/^[^.]*|[^.]*$/g, (part) => part.toLowerCase()), value];
    }),
    gitDir: parsed.value("--git-dir"),
    workTree: parsed.value("--work-tree"),
    flags: PASSED.filter((flag) => parsed.has(flag)),
    rest: [...(parsed.has("-v") ? ["version"] : []), ...words.slice(parsed.restIndex)],
    unknown: [...parsed.leftOver(), ...(parsed.afterDashes ? ["--"] : [])],
  };
}

/** Whether a `-c` asks for what holds in every call anyway, or matters only to a person at a terminal. */
export function isIdleSetting([key, value]: [string, string]): boolean {
  if (/^(core\.pager|pager\..*|advice\..*|safe\.directory|gc\.auto|maintenance\.auto|core\.longpaths)$/.test(key))
    return true;
  return /^(log\.showsignature|core\.fsmonitor|diff\.external)$/.test(key) && /^(false|no|off|0|)$/i.test(value);
}

/** Settings that change what a reading command prints, and name neither a program nor a file. */
export const HARMLESS_SETTING = new RegExp(
  `^(${[
    String.raw`(color|column|pretty|grep|versionsort|i18n|user|author|committer)\..*`,
    String.raw`core\.(quotepath|abbrev|autocrlf|safecrlf|eol|filemode|ignorecase|whitespace|precomposeunicode|commentchar|preloadindex|untrackedcache|warnambiguousrefs)`,
    String.raw`diff\.(noprefix|mnemonicprefix|srcprefix|dstprefix|renames|renamelimit|algorithm|context|interhunkcontext|relative|indentheuristic|colormoved|colormovedws|ignoresubmodules|suppressblankempty|statgraphwidth|wserrorhighlight)`,
    String.raw`log\.(date|decorate|abbrevcommit|follow|mailmap|showroot|excludedecoration)`,
    String.raw`status\.(short|branch|showuntrackedfiles|relativepaths|renames|aheadbehind|showstash)`,
    String.raw`blame\.(date|showemail|showroot|blankboundary)`,
    String.raw`(branch|tag)\.sort|format\.pretty|init\.defaultbranch`,
  ].join("|")})$`,
);
