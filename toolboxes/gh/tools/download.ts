import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { commandResult, defineTool, renderCommandResult, ToolcribError } from "../../kit/index.ts";
import { type Flag, isOn, lastValue } from "../command/parse.ts";
import { input, pathFrom, prepare } from "../prepare.ts";
import { runGh } from "../run-gh.ts";
import { writeAsShell } from "../shell/files.ts";
import type { Context } from "../spec.ts";

export const download = defineTool({
  name: "download",
  summary: "Run gh run download or gh release download. It writes only where the shell can.",
  tags: ["network", "destructive"],
  listed: false,
  input: input.omit({ stdin: true }),
  output: commandResult,
  examples: [{ description: "A run's artifacts", arguments: { args: ["run", "download", "42", "--dir", "out"] } }],
  async run(given, context: Context) {
    const prepared = await prepare("download", given, context);
    const { command, folder } = prepared;
    const [output, directory = "."] = [lastValue(command, "--output"), lastValue(command, "--dir")];
    const collect = async (work: string): Promise<void> => {
      for (const file of filesBelow(work)) {
        const path = pathFrom(folder, output || `${directory || "."}/${relative(work, file)}`);
        const failure = await writeAsShell(context, file, path, isOn(command, "--clobber"));
        if (!failure || (failure === "EEXIST" && isOn(command, "--skip-existing"))) continue;
        const cause = failure === "EEXIST" ? "it exists" : `the shell cannot write there (${failure})`;
        throw new ToolcribError("FAILED", `${path} was not written, because ${cause}. Name another place with --dir.`);
      }
    };
    // gh writes into its own folder, and the files go on from there.
    const inOwnFolder = (flag: Flag): Flag[] =>
      flag.name === "--dir" ? [] : [flag.name === "--output" ? { ...flag, value: "output" } : flag];
    const moved = { ...command, flags: command.flags.flatMap(inOwnFolder) };
    return runGh({ ...prepared, command: moved }, context, { timeoutMs: given.timeout_ms, collect });
  },
  render: renderCommandResult,
});

function filesBelow(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const path = join(folder, entry.name);
    return entry.isDirectory() ? filesBelow(path) : entry.isFile() ? [path] : [];
  });
}
