import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { isInside, spellBytes, ToolcribError } from "../../kit/index.ts";
import type { Repository } from "../repository/repository.ts";
import type { Command } from "./command.ts";
import { type Filter, filtersOf } from "./configured.ts";
import { contentList, readLists, textList, valueIn } from "./packets.ts";
import { type Handler, inputOf } from "./relay.ts";
import { programFailed, runProgram, wordOfBytes } from "./run-program.ts";
import { type Conversion, checksOut, passUnfiltered } from "./unfiltered.ts";

const CAPABILITIES = textList("capability=clean", "capability=smudge");

/** Git sees every filter as a long-running one, so that one relay serves all the files of a command. */
export const serveFilter: Handler = async (command, { name }, socket) => {
  const filter = filtersOf(command.git.config, command.git.context).get(name) ?? { required: false };
  const lists = readLists(inputOf(socket));
  const next = async (): Promise<Buffer[] | undefined> => (await lists.next()).value;
  for (const greeting of [textList("git-filter-server", "version=2"), CAPABILITIES]) {
    await next();
    socket.write(greeting);
  }
  for (let header = await next(); header; header = await next()) {
    const direction = String(valueIn(header, "command")) === "clean" ? "clean" : "smudge";
    const path = valueIn(header, "pathname") ?? Buffer.alloc(0);
    const content = Buffer.concat((await next()) ?? []);
    const converted = await convert(command, { name, filter, direction, path }, content);
    socket.write(Buffer.concat([textList("status=success"), contentList(converted), textList()]));
  }
  return undefined;
};

async function convert(command: Command, conversion: Conversion, content: Buffer): Promise<Buffer> {
  const { git } = command;
  const { name, filter, direction, path } = conversion;
  if (!filter.process && !filter[direction]) return content;
  const file = join(git.layout.top, path.toString());
  // The shell chooses the attributes and often the filter's code, so a filter gets only what the shell can read.
  if (git.context.spec.filters !== "shell" || (direction === "clean" && !(await isVisible(git, file)))) {
    await passUnfiltered(command, conversion);
    return content;
  }
  const what = `The ${direction} filter "${name}" for ${spellBytes(path)}`;
  const converted = await run(git, filter, conversion, content, what).catch((error: unknown) => {
    // Stopping in mid-checkout would leave the file missing. Git too goes on, unless the filter is required.
    if (direction === "clean" || filter.required || !(error instanceof ToolcribError)) throw error;
    git.context.notice(`The file is written unfiltered. ${error.message}`);
    return content;
  });
  // Git has checked the way to this file already, and writes it next.
  if (checksOut(command) && existsSync(dirname(file)) && realpathSync(dirname(file)) !== dirname(file))
    throw new ToolcribError("DENIED", `${what} left a symlink on the way to that file. Remove it, then call again.`);
  return converted;
}

export async function isVisible(git: Repository, file: string): Promise<boolean> {
  return isInside(file, git.context.workspace) && !(await git.isHidden(file));
}

async function run(
  git: Repository,
  { process, ...commands }: Filter,
  { direction, path }: Conversion,
  content: Buffer,
  what: string,
): Promise<Buffer> {
  if (!process) {
    const script = (commands[direction] ?? "").replace(/%[f%]/g, (mark) => (mark === "%f" ? wordOfBytes(path) : "%"));
    const result = await runProgram(git, { script, stdin: content });
    if (result.status !== 0) throw programFailed(what, result);
    return result.stdout;
  }
  // Nothing that git says depends on an answer, so the whole conversation about one file can be sent at once.
  const header = textList(`command=${direction}`, Buffer.concat([Buffer.from("pathname="), path]));
  const stdin = Buffer.concat([textList("git-filter-client", "version=2"), CAPABILITIES, header, contentList(content)]);
  const result = await runProgram(git, { script: process, stdin });
  const lists: Buffer[][] = [];
  for await (const list of readLists([result.stdout])) lists.push(list);
  const [, capabilities, status = [], converted, lastStatus] = lists;
  if (capabilities && !capabilities.some((line) => String(line).trim() === `capability=${direction}`)) return content;
  if (converted && lastStatus && String(valueIn([...status, ...lastStatus], "status")) === "success")
    return Buffer.concat(converted);
  throw programFailed(what, result);
}
