import { relative } from "node:path";
import type { Repository } from "../repository/repository.ts";
import type { Query } from "./check.ts";
import { readsWorkingTree, type Scope } from "./scope.ts";

const NO_PATCH = "-s --stat --numstat --shortstat --raw --name-only --name-status --quiet --check".split(" ");

/** Sentences that say where this query's output is not what the user's own git would print. */
export async function differencesOf(git: Repository, query: Query, scope: Scope): Promise<string[]> {
  const { name, parsed } = query;
  // A build tool may take anything on stderr for a failure, and the names come from the user's configuration.
  if (git.context.forMask) return [];
  const overridden = git.config.overrides
    .map(([key]) => key)
    .filter((key) => git.config.entries.some(([set, value]) => set === key && value !== ""));
  const patches = parsed.has("-p", "-U", "--unified") || (/^(diff|show)$/.test(name) && !parsed.has(...NO_PATCH));
  const converts = (patches || name === "blame") && !parsed.has("--no-textconv");
  const external = patches && name === "diff" && !parsed.has("--no-ext-diff");
  const unused: string[] = [];
  for (const key of overridden) {
    const [, kind, driver, part] = /^(diff|filter)\.([\w-]+)\.(textconv|command|clean|process|smudge)$/.exec(key) ?? [];
    if (git.context.spec.filters === "shell" && (kind === "filter" || part === "textconv")) continue;
    const filters = name === "archive" ? part !== "clean" : part !== "smudge" && readsWorkingTree(query);
    const matters = kind === "filter" ? filters && isOff(git, key) : part === "command" ? external : converts;
    const isUsed = async (): Promise<boolean> =>
      Boolean(await git.maybe(["ls-files", "--", `:(top,attr:${kind}=${driver})`]));
    if (
      kind
        ? matters && (await isUsed())
        : (key === "diff.external" && external) || (key === "diff.orderfile" && patches)
    )
      unused.push(key);
  }
  return [
    ...(unused.length > 0 ? [`This output was made without ${[...new Set(unused)].join(", ")}.`] : []),
    ...(scope.held && (await leavesOut(git, query)) ? ["Changes outside the workspace are left out."] : []),
  ];
}

function isOff({ config }: Repository, key: string): boolean {
  return config.overrides.findLast(([name]) => name === key)?.[1] === "";
}

async function leavesOut(git: Repository, { name, parsed, operands }: Query): Promise<boolean> {
  const outside = [":/", `:(top,literal,exclude)${relative(git.layout.top, git.context.workspace)}`];
  if (name === "status") return Boolean(await git.maybe(["status", "--porcelain", "--", ...outside]));
  if (!name.startsWith("diff")) return !operands.some((word) => word.includes(":"));
  const sides = [...["--cached", "--merge-base"].filter((option) => parsed.has(option)), ...parsed.positionals];
  return (await git.attempt([name, "--quiet", "--no-ext-diff", ...sides, ...outside])).exit_code === 1;
}
