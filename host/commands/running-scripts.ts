import { randomUUID } from "node:crypto";
import type { Script, Shell } from "../../planner/shell.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import type { Fields } from "../../protocol/wire.ts";
import type { CommandDoor } from "../../supervisor/command-door.ts";
import type { Catalog } from "../catalog.ts";
import type { Job } from "../jobs/job.ts";
import type { CallRecord } from "../record.ts";
import { fitsWords } from "./fit.ts";

export interface RunningScript {
  script: Script;
  job: Job;
  record: CallRecord;
  /** The words that the script gives each tool, read when that tool is first run. */
  written: Map<string, Promise<string[][]>>;
}

interface Sources {
  workspace: string;
  catalog: Catalog;
  door: CommandDoor;
  shell?: Shell;
}

/** The shell's calls in flight, and which commands each may run. */
export class RunningScripts {
  private readonly sources: Sources;
  private readonly running = new Map<string, RunningScript>();

  constructor(sources: Sources) {
    this.sources = sources;
  }

  /** Returns the token that the script's commands show, unless the call has no script. */
  async begin(call: Fields, job: Job, record: CallRecord): Promise<string | undefined> {
    const { workspace, shell } = this.sources;
    const script = shell?.scriptOf(call, workspace);
    if (!script) return undefined;
    await this.offer(script.script);
    const token = randomUUID();
    this.running.set(token, { script, job, record, written: new Map() });
    return token;
  }

  /** Puts the commands that this script could use on the shell's PATH. */
  async offer(script: string): Promise<void> {
    const { catalog, door } = this.sources;
    door.offer(await catalog.commandsFor(script));
  }

  end(token: string): void {
    this.running.delete(token);
  }

  find(token: string): RunningScript | undefined {
    return this.running.get(token);
  }

  /** Throws unless a script that is still running names this tool with these words. */
  async admit(token: string, name: string, words: string[]): Promise<void> {
    const running = this.running.get(token);
    const deny = (cause: string): ToolcribError =>
      new ToolcribError(
        "DENIED",
        `${name} did not run, because ${cause}. Write the command in the script that you send to bash_run.`,
      );
    if (!running) throw deny("the call that started this process is over, or its variables were dropped");
    const forms = await this.formsOf(running, name);
    if (forms.length === 0) throw deny("the call's own script does not name it");
    if (!forms.some((form) => fitsWords(form, words)))
      throw deny("the call's own script names it only with other arguments");
  }

  private async formsOf({ script, written }: RunningScript, name: string): Promise<string[][]> {
    const { shell, catalog } = this.sources;
    // Any process can ask for any name, and each new one costs a parse.
    await catalog.find(name);
    const forms =
      written.get(name) ??
      shell?.read(script, [name]).then(({ mentions }) => mentions.map(({ command }) => command.words));
    if (forms) written.set(name, forms);
    return forms ?? [];
  }
}
