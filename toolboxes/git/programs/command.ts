import type { ToolcribError } from "../../kit/index.ts";
import type { GitOptions } from "../repository/program.ts";
import type { Repository } from "../repository/repository.ts";

/** One git command, for the programs that it would start. */
export interface Command {
  /** The tool that runs it. */
  tool: string;
  git: Repository;
  /** The subcommand comes first. */
  args: string[];
  options: GitOptions;
  /** Ends the call with this error once git has stopped, whatever git says. The first one counts. */
  fail(error: ToolcribError): void;
}

/** What git asked of the relay. */
export interface Request {
  name: string;
  args: string[];
  cwd: string;
  /** Git's own variables. */
  env: Record<string, string>;
}

export function turnOn(key: "hooks" | "filters"): string {
  return `To run ${key} with the shell's access, the operator puts "spec: { ${key}: shell }" in the git manifest.`;
}
