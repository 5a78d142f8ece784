import type { DeclaredTool } from "../schemas/declared/tool.ts";

export type Fields = Record<string, unknown>;

/** The most output that one result holds, in characters. */
export const OUTPUT_CAP = 30_000;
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

export interface ApprovalRequest {
  key: string;
  reason: string;
}

export type Hook = "explain" | "environment" | "diagnose";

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

/** What the shell may not write or read. A toolbox that reaches further holds itself to these. */
export interface Guards {
  /** Absolute paths that exist now. */
  protected: string[];
  hidden: string[];
  /** Regular expressions over absolute paths. They also cover what does not exist yet. */
  protected_patterns: string[];
  /** Whether the toolbox that asks was granted only parts of the workspace, or none of it. */
  partial_workspace?: boolean;
}

/** The part of a manifest that a generic toolbox program serves. Its commands have their variables filled in. */
export interface Definition {
  version: string;
  description?: string;
  canonical_for: string[];
  tools?: DeclaredTool[];
  mcp?: { command: string[]; timeout_ms?: number };
}

/** The JSON file that `TOOLCRIB_CONFIG` names inside a sandbox. */
export interface ToolboxConfig {
  name: string;
  workspace: string;
  spec: Fields;
  /** The owning toolbox of each binary. */
  owners: Record<string, string>;
  /** What the host found out about the machine, by probe name. */
  facts: Record<string, unknown>;
  /** A folder for output past the cap, which the shell can read. */
  output_folder: string;
  /** Each mask appends its binary's name to this file when it is run. */
  mask_log: string;
  /** The first entry of PATH. It holds the masks. */
  bin_folder: string;
  /** Only for a manifest with `tools` or `mcp`. */
  definition?: Definition;
}

export function isFields(value: unknown): value is Fields {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
