export type Fields = Record<string, unknown>;

export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;
export const HANDSHAKE_VERSION = "2";
export const TOKEN_METADATA = "x-codefly-token";

export interface ToolExample {
  description: string;
  arguments: Fields;
  expected_outcome?: string;
}

/** A catalog entry. The tags `read-only`, `destructive`, `idempotent` and `network` become MCP annotations. */
export interface ToolSpec {
  /** Dotted, as in `git.status`. */
  name: string;
  summary: string;
  description: string;
  tags: string[];
  input_schema: Fields;
  output_schema?: Fields;
  examples: ToolExample[];
}

/** The same result twice: `data` for programs and `text` for reading. Each is complete alone. */
export interface ToolResult {
  data: Fields;
  text: string;
}

/** What a call's terminal shows. The fields are described in `toolcrib/v1/toolbox.proto`. */
export interface Screen {
  lines: string;
  page: string;
}

export interface Suggestion {
  tool: string;
  arguments: Fields;
}

/** One use of an owned binary in a script. The fields are described in `toolcrib/v1/toolbox.proto`. */
export interface RefusedCommand {
  binary: string;
  args: string[];
  dynamic: number[];
  globs: number[];
  cwd?: string;
  stdin?: string;
  env: Record<string, string>;
}

export interface Advice {
  /** Calls that together do what the command does. Empty when there is no exact equivalent. */
  calls: Suggestion[];
  note?: string;
}

/** One use of an owned binary, to be written anew as commands of its owner's tools. */
export interface ScriptCommand {
  binary: string;
  /** Without the binary. What is known only at run time is a mark: see run-time-words.ts. */
  words: string[];
  /** The variables that the script sets for it, with marks too. */
  env: Record<string, string>;
  /** Whether its output goes into a pipe, a file or a substitution. */
  consumed: boolean;
  /** Whether a pipe or a redirection feeds its standard input. */
  fed: boolean;
  /** The absolute folder that it would run in, where that can be read from the script. It is only a hint. */
  cwd?: string;
}

/** Commands that do what a command does, in whichever folder the script is by then. */
export interface Rewrite {
  /** Run in order while they succeed. Empty when the command has no equal, and `note` then gives the way round. */
  calls: Suggestion[];
  /** They print nothing but errors. */
  quiet?: boolean;
  note?: string;
}

export interface ApprovalRequest {
  key: string;
  reason: string;
}

export type Hook = "explain" | "environment" | "diagnose" | "check" | "preview";

/** What the `explain` hook answers. */
export interface Verdict {
  verdict: "allow" | "refuse" | "invalid";
  refused: RefusedCommand[];
  message?: string;
}

/** One line of `toolcrib doctor`. The `diagnose` hook answers `{findings}`. */
export interface Finding {
  status: "ok" | "warning" | "failed";
  message: string;
  fix?: string;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
