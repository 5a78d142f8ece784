import type { Command } from "commander";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import type { Review } from "../review-trust.ts";
import { canAsk, confirm, harmless, oneLine, paint, print } from "../terminal.ts";

type Options = JsonOption & { print?: boolean; yes?: boolean };

export const trust: CliCommand = {
  name: "trust",
  summary: "Show what the repository's own policy would change, and accept that exact content.",
  examples: ["trust", "trust --print", "trust --yes"],
  configure: (command) =>
    command
      .option("--print", "show the difference and accept nothing")
      .option("-y, --yes", "accept without asking")
      .option(...JSON_FLAG)
      .action(run),
};

async function run(options: Options, command: Command): Promise<void> {
  const { reviewTrust } = await import("../review-trust.ts");
  const { accept, ...review } = reviewTrust(siteOf(command));
  const isNew = review.files.length > 0;
  if (isNew && !options.json) print(`${format(review)}\n`);
  if (isNew && !options.print && !options.yes && (options.json || !canAsk()))
    throw usageError(
      "Nothing was trusted, because there is nobody to ask. Add --yes to accept, or --print to only look.",
    );
  const trusted = isNew && !options.print && (options.yes || (await confirm("Trust this in this workspace?")));
  if (trusted) accept();
  else if (isNew && !options.print) process.exitCode = 1;
  if (options.json) print(harmless(JSON.stringify({ ...review, trusted }, undefined, 2)));
  else if (trusted) print(paint("green", "Trusted for this workspace. It applies from the next call."));
  else print(isNew ? "Nothing was trusted." : [...review.warnings.map(oneLine), "Nothing waits for trust."].join("\n"));
}

function format({ files, policy, warnings }: Omit<Review, "accept">): string {
  const line = (text: string): string =>
    paint(text.startsWith("+") ? "green" : text.startsWith("-") ? "red" : "dim", harmless(text));
  const block = (title: string, lines: string[]): string =>
    [paint("bold", oneLine(title)), ...lines.map(line)].join("\n");
  const effects = policy.map(({ toolbox, added, removed }) =>
    block(`What changes for ${toolbox}`, [
      ...removed.map((one) => `- ${oneLine(one)}`),
      ...added.map((one) => `+ ${oneLine(one)}`),
    ]),
  );
  return [
    ...files.map(({ file, diff }) => block(file, diff)),
    ...(effects.length > 0 ? effects : ["No sandbox gets wider. Its guards then stay, whatever is checked out later."]),
    ...warnings.map((warning) => paint("yellow", oneLine(`Warning: ${warning}`))),
  ].join("\n\n");
}
