import type { Fields, RefusedCommand, ScriptCommand } from "../protocol/wire.ts";
import type { CommandLine } from "../schemas/command-line.ts";

/** A script, and where it starts. */
export interface Script {
  script: string;
  cwd: string;
  workspace: string;
  stdin?: string;
}

/** One place where a script runs a name. */
export interface Mention {
  refused: RefusedCommand;
  command: ScriptCommand;
}

export interface ScriptReading {
  mentions: Mention[];
  /** Set when the script does nothing but run these in turn. It tells of each whether the next depends on its success. */
  chain?: boolean[];
  /** Takes the commands for each mention. The script is there only when every one has some, and nothing stands in their way. */
  rewrite(commands: CommandLine[][]): { script?: string; obstacles: (string | undefined)[] };
}

/**
 * How the host reads the shell's scripts. It does not ask the shell's own process, which a script can take over, since
 * what a script names decides which tools it may run.
 */
export interface Shell {
  scriptOf(call: Fields, workspace: string): Script | undefined;
  withScript(call: Fields, script: string): Fields;
  /** The arguments of the call that runs a service of the project in `cwd`. */
  serviceCall(name: string, cwd: string): Fields;
  /** Whether the operator wants a rewritten script to run at once. */
  forwards(spec: Fields): boolean;
  /** A script that is too complex to read has no mentions. */
  read(script: Script, names: string[]): Promise<ScriptReading>;
}
