import { join } from "node:path";
import { defineTool, ToolcribError, workspacePath, z } from "../../kit/index.ts";
import { exitCode, flag, nextStep, repo, savedRef, text } from "../fields.ts";
import { parseNumstat, showPath } from "../parse.ts";
import { outputOf } from "../repository/failure.ts";
import { readGivenFile } from "../repository/given-file.ts";
import { conflictLines, conflictsOf } from "../repository/operation.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import { savedLine, saveWork } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const apply = defineTool({
  name: "apply",
  summary: "Apply a patch or a patch file. Its paths start at the top.",
  tags: ["destructive"],
  input: z.object({
    repo,
    patch: text.optional(),
    file: workspacePath.optional(),
    stage: flag,
    cached: flag,
    three_way: flag,
    strip: z.int().min(0).optional(),
    whitespace: z.enum(["fix", "ignore"]).optional(),
    recount: flag,
    reverse: flag,
    check: flag.describe("Only test it"),
  }),
  output: z.object({
    files: z.array(z.string()),
    applied: z.boolean(),
    saved_ref: savedRef,
    conflicts: z.array(z.string()).optional(),
    exit_code: exitCode,
    next_step: nextStep,
  }),
  examples: [{ description: "Apply a patch file", arguments: { file: "fix.patch" } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const patch = input.file ? await readGivenFile(git, input.file, "patch") : input.patch;
      if (!patch || (input.file && input.patch))
        throw new ToolcribError("INVALID_ARGUMENT", "Give either patch or file, and not an empty one.");
      const options = { cwd: git.layout.top, stdin: patch.endsWith("\n") ? patch : `${patch}\n` };
      const reading = optionsFrom({ "-p": input.strip, "--recount": input.recount });
      // Forwards it lists a rename's new name, and backwards its old one.
      const listed =
        (await git.output(["apply", "--numstat", "-z", ...reading], options)) +
        (await git.output(["apply", "--numstat", "-z", "-R", ...reading], options));
      const files = [...new Set(parseNumstat(listed).map(({ path }) => path))];
      for (const path of files) git.path(join(git.layout.top, path));
      if (!input.check) await approveWrites(git, files);
      const discards = input.reverse && !input.check;
      const saved_ref = discards ? await saveWork(git, { written: input.cached ? [] : files }) : undefined;
      const flags = optionsFrom({
        "--index": input.stage,
        "--cached": input.cached,
        "--3way": input.three_way,
        "--whitespace=fix": input.whitespace === "fix",
        "--ignore-whitespace": input.whitespace === "ignore",
        "-R": input.reverse,
        "--check": input.check,
      });
      const result = await git.attempt(["apply", ...flags, ...reading], options);
      const conflicts = /^U /m.test(result.stderr) && !input.check ? await conflictsOf(git) : [];
      const applied = { files: files.map((path) => git.fromTop(path)), applied: !input.check, saved_ref };
      if (conflicts.length > 0)
        return { ...applied, conflicts, exit_code: 1, next_step: "Edit the files in conflict, then git_add them." };
      outputOf(result, "apply");
      return applied;
    }),
  render: ({ files, applied, saved_ref, conflicts = [], next_step }) =>
    `${applied ? "Applied to" : "It would apply to"} ${files.map(showPath).join(", ")}${conflictLines({ conflicts, next_step })}${savedLine(saved_ref)}`,
});
