import { Argument, type Command } from "commander";
import type { CliCommand } from "../command.ts";
import { SCRIPTS } from "../completion/scripts.ts";
import { print } from "../terminal.ts";

export const completion: CliCommand = {
  name: "completion",
  summary: "Print the script that completes toolcrib's commands in a shell.",
  examples: ["completion fish > ~/.config/fish/completions/toolcrib.fish"],
  configure: (command) =>
    command
      .addArgument(new Argument("<shell>", "your shell").choices(Object.keys(SCRIPTS)))
      .argument("[words...]", "for the script itself: the command line so far, after --")
      .action(run),
};

async function run(shell: keyof typeof SCRIPTS, words: string[], _: object, command: Command): Promise<void> {
  if (words.length === 0) return print(SCRIPTS[shell]);
  const { complete } = await import("../completion/complete.ts");
  for (const line of complete(command.parent ?? command, words)) print(line);
}
