import type { Command } from "commander";
import type { Site } from "../../registry/site.ts";
import { type CliCommand, JSON_FLAG, siteOf } from "../command.ts";
import type { InitOptions } from "../init/run.ts";
import { confirm, print } from "../terminal.ts";

export const init: CliCommand = {
  name: "init",
  summary: "Propose a policy for this project, each line with its reason.",
  examples: ["init", "init --print", "init --team --yes"],
  configure: (command) =>
    command
      .option("--print", "show the proposal and write nothing")
      .option("-y, --yes", "write without asking")
      .option("--team", "write it to .toolcrib/ in the repository, for everyone")
      .option(...JSON_FLAG)
      .action(async (options: InitOptions, command: Command) => {
        if (!(await run(siteOf(command), options))) process.exitCode = 1;
      }),
};

/** At the end of an interactive setup, which has succeeded whatever the answer is. */
export async function offerInit(site: Site): Promise<void> {
  print("");
  if (await confirm("Look at what this project needs, with toolcrib init?")) await run(site, {});
}

async function run(site: Site, options: InitOptions): Promise<boolean> {
  return (await import("../init/run.ts")).initProject(site, options);
}
