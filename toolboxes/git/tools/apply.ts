import { existsSync } from "node:fs";
import { join } from "node:path";
import { defineTool, resolveInWorkspace, ToolcribError, workspacePath, z } from "../../kit/index.ts";
import { flag, repo, savedRef, text } from "../fields.ts";
import { parseNumstat, showPath } from "../parse.ts";
import { readText } from "../repository/locate.ts";
import { optionsFrom } from "../repository/program.ts";
import { approveWrites } from "../repository/protected-paths.ts";
import { change } from "../repository/queue.ts";
import type { Repository } from "../repository/repository.ts";
import { savedLine, saveWork, untrackedAmong } from "../repository/save.ts";
import type { Context } from "../spec.ts";

export const apply = defineTool({
  name: "apply",
  summary: "Apply a patch, given as text or as a file in the workspace. Its paths start at the repository's top.",
  tags: ["destructive"],
  input: z.object({
    repo,
    patch: text.optional(),
    file: workspacePath.optional(),
    stage: flag,
    reverse: flag,
    check: flag.describe("Only test it"),
  }),
  output: z.object({ files: z.array(z.string()), applied: z.boolean(), saved_ref: savedRef }),
  examples: [{ description: "Apply a patch file", arguments: { file: "fix.patch" } }],
  run: (input, context: Context) =>
    change(input.repo, context, async (git) => {
      const patch = input.file ? await readPatch(git, input.file) : input.patch;
      if (!patch || (input.file && input.patch))
        throw new ToolcribError("INVALID_ARGUMENT", "Give either patch or file, and not an empty one.");
      const options = { cwd: git.layout.top, stdin: patch.endsWith("\n") ? patch : `${patch}\n` };
      // Forwards it lists a rename's new name, and backwards its old one.
      const listed =
        (await git.output(["apply", "--numstat", "-z"], options)) +
        (await git.output(["apply", "--numstat", "-z", "-R"], options));
      const files = [...new Set(parseNumstat(listed).map(({ path }) => path))];
      for (const path of files) git.path(join(git.layout.top, path));
      if (!input.check) await approveWrites(git, files);
      const saved_ref =
        input.reverse && !input.check ? await saveWork(git, await untrackedAmong(git, files)) : undefined;
      const flags = optionsFrom({ "--index": input.stage, "-R": input.reverse, "--check": input.check });
      await git.output(["apply", ...flags], options);
      return { files: files.map((path) => git.fromTop(path)), applied: !input.check, saved_ref };
    }),
  render: ({ files, applied, saved_ref }) =>
    `${applied ? "Applied to" : "It would apply to"} ${files.map(showPath).join(", ")}${savedLine(saved_ref)}`,
});

/** Read once, so that what is checked is what is applied. */
async function readPatch(git: Repository, file: string): Promise<string> {
  const path = resolveInWorkspace(git.context.workspace, file, { from: git.folder });
  if (existsSync(path) && !(await git.isHidden(path))) return readText(path);
  throw new ToolcribError("NOT_FOUND", `There is no readable file ${file}. Pass the text as patch instead.`);
}
