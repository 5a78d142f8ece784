import { existsSync, lstatSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve } from "node:path";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { defineTool, isInside, z } from "../../kit/index.ts";
import { repo, text } from "../fields.ts";
import { cursor, moreLine, pageText } from "../paging.ts";
import { checkQuery } from "../query-rules.ts";
import { outputOf } from "../repository/failure.ts";
import { NAMES } from "../repository/protected-paths.ts";
import { openRepository, outsideRepository, type Repository } from "../repository/repository.ts";
import type { Context } from "../spec.ts";

export const query = defineTool({
  name: "query",
  summary:
    "Run a read-only git command, such as rev-parse, ls-files, grep, merge-base, describe, cat-file or config --get.",
  tags: ["read-only"],
  input: z.object({ repo, args: z.array(text).min(1).describe("Without the leading git"), cursor }),
  output: z.object({ stdout: z.string(), exit_code: z.int(), next_cursor: z.string().optional() }),
  examples: [{ description: "Search tracked files", arguments: { args: ["grep", "-n", "defineTool"] } }],
  async run(input, context: Context) {
    const { args, operands, readsFiles, hasDashes } = checkQuery(input.args);
    const git = await openRepository(input.repo, context);
    for (const operand of operands) checkOperand(git, operand);
    const excluded = [
      ...(readsFiles ? await git.hiddenPathspecs() : []),
      ...(args[0] === "grep" ? git.excluding(await linkedFolders(git)) : []),
    ];
    const result = await git.attempt([...args, ...(excluded.length > 0 && !hasDashes ? ["--"] : []), ...excluded], {
      timeoutMs: 120_000,
      // git config runs nothing, and has to report the user's values.
      plain: args[0] === "config",
    });
    // Status 1 is an answer: nothing matched, or not an ancestor.
    const answered = result.exit_code === 1 && !result.stderr;
    const whole = answered ? result.stdout.toString() : outputOf(result, args[0]);
    const shown = /^(config|remote)$/.test(args[0] ?? "") ? withoutCredentials(whole) : whole;
    const { page, next_cursor } = pageText(shown, input.cursor);
    return { stdout: page, exit_code: result.exit_code, next_cursor };
  },
  render: ({ stdout, exit_code, next_cursor }) =>
    `${stdout}${exit_code || !stdout ? `[exit ${exit_code}]` : ""}${moreLine(next_cursor)}`,
});

/**
 * An operand may be a path, with or without pathspec magic. Once one is spelled as leaving the repository, even to come
 * back, git diff compares any two files.
 */
function checkOperand(git: Repository, operand: string): void {
  const { top } = git.layout;
  const [magic = ""] = /^:(\([^)]*\)|[/!^]*:?)/.exec(operand) ?? [];
  const path = operand.slice(magic.length);
  const from = /top|\//.test(magic) ? top : git.folder;
  for (const spelled of [join(relative(top, git.folder), operand), join(relative(top, from), path)])
    if (/^\.\.(\/|$)/.test(spelled)) throw outsideRepository(operand);
  if (isAbsolute(path) && !isInside(resolve(path), top)) throw outsideRepository(operand);
  git.path(resolve(from, path));
}

/** Tracked folders that are now symlinks. Other commands see their files as deleted, but git grep reads through. */
async function linkedFolders(git: Repository): Promise<string[]> {
  const { top } = git.layout;
  const folders = new Set<string>();
  for (const path of await git.list(["diff-files", ...NAMES, "--diff-filter=DU"], { cwd: top }))
    for (let folder = dirname(path); folder !== "."; folder = dirname(folder)) folders.add(join(top, folder));
  return [...folders].filter((folder) => existsSync(folder) && lstatSync(folder).isSymbolicLink());
}
