import { existsSync } from "node:fs";
import { join } from "node:path";
import { clip, defineTool, ToolcribError, workspacePath, z } from "../../kit/index.ts";
import { flag, paths, repo, revision, skippedHooks, text } from "../fields.ts";
import { approveStoring } from "../repository/created-paths.ts";
import { readGivenFile } from "../repository/given-file.ts";
import { approveNoVerify, hooksLine, skippedHooksOf } from "../repository/hooks.ts";
import { operationOf } from "../repository/operation.ts";
import { visiblePathspecsFor } from "../repository/pathspecs.ts";
import { optionsFrom } from "../repository/program.ts";
import { NAMES } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { signing } from "../repository/signing.ts";
import type { Context } from "../spec.ts";

const HOOKS = ["pre-commit", "prepare-commit-msg", "commit-msg", "post-commit"];
const VERIFYING = ["pre-commit", "commit-msg"];
const PERSON = /^(.*?)\s*<([^<>]*)>$/;

export const commit = defineTool({
  name: "commit",
  summary: "Commit what is staged, or only paths.",
  input: z.object({
    repo,
    message: text.optional(),
    file: workspacePath.optional(),
    reuse: revision.optional().describe("As -C"),
    fixup: revision.optional(),
    squash: revision.optional(),
    paths: paths.optional(),
    all: flag.describe("Stage tracked changes first"),
    amend: flag,
    allow_empty: flag,
    signoff: flag,
    author: text.optional(),
    committer: text.refine((value) => PERSON.test(value), "must be NAME <EMAIL>").optional(),
    date: text.optional(),
    committer_date: text.optional(),
    reset_author: flag,
    sign: flag,
    no_verify: flag,
  }),
  output: z.object({ hash: z.string(), summary: z.string(), ...skippedHooks }),
  examples: [{ description: "Commit", arguments: { message: "Fix the parser" } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      if ([input.message, input.file, input.reuse].filter(Boolean).length > 1 || (input.all && input.paths?.length))
        throw new ToolcribError("INVALID_ARGUMENT", "Give one of message, file and reuse, and not both all and paths.");
      const message = input.file ? await readGivenFile(git, input.file, "message") : input.message;
      const borrows = input.amend || input.reuse || input.fixup || input.squash;
      if (!message?.trim() && !borrows && !(await hasPreparedMessage(git)))
        throw new ToolcribError("INVALID_ARGUMENT", "Give the commit a message.");
      approveNoVerify(git, input.no_verify, VERIFYING);
      const named = input.paths?.length ? ["--", ...(await visiblePathspecsFor(git, input.paths))] : [];
      const changed = (...which: string[]): string[] => ["diff", ...NAMES, "--diff-filter=d", ...which, ...named];
      await approveStoring(git, "commit", [changed("--cached"), ...(input.all || named.length > 0 ? [changed()] : [])]);
      // Git stages for itself where a hook can stop it, so that a stopped commit leaves the index as it was.
      const includes = input.all && context.spec.hooks !== "skip" && (await git.head()) !== undefined;
      if (input.all && !includes) await git.output(["add", "-u", "--", ...(await git.visiblePathspecs())]);
      const options = optionsFrom({
        "--amend": input.amend,
        "--include": includes,
        "--no-verify": input.no_verify,
        "--allow-empty": input.allow_empty,
        "--signoff": input.signoff,
        "--reuse-message": input.reuse,
        "--fixup": input.fixup,
        "--squash": input.squash,
        "--author": input.author,
        "--date": input.date,
        "--reset-author": input.reset_author,
        "--gpg-sign": input.sign,
        "--no-gpg-sign": input.sign === false,
        // The message that git prepared for a conflict has comment lines.
        "--cleanup": !message && !borrows && "strip",
      });
      const source = !message ? ["--no-edit"] : input.fixup ? ["-m", message] : ["-F", "-"];
      const only = includes ? ["--", ...(await visiblePathspecsFor(git, input.paths))] : named;
      const signed = await signing(git);
      const [, name, email] = PERSON.exec(input.committer ?? "") ?? [];
      const summary = await git.output(["commit", ...options, ...source, ...only], {
        ...signed,
        ...(name && { settings: [...(signed.settings ?? []), ["user.name", name], ["user.email", email ?? ""]] }),
        ...(input.committer_date && { env: { ...signed.env, GIT_COMMITTER_DATE: input.committer_date } }),
        stdin: message,
      });
      const hooks = skippedHooksOf(
        git,
        HOOKS.filter((name) => !(input.no_verify && VERIFYING.includes(name))),
      );
      return { hash: await git.commitOf("HEAD"), summary: clip(summary.trim(), 4000), ...hooks };
    }),
  render: (result) => `${result.hash}\n${result.summary}${hooksLine(result)}`,
});

async function hasPreparedMessage(git: Repository): Promise<boolean> {
  const written = ["SQUASH_MSG", "MERGE_MSG"].some((name) => existsSync(join(git.layout.gitFolder, name)));
  return written || (await operationOf(git)) !== undefined;
}
