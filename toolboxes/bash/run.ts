import { ToolcribError } from "../../protocol/errors.ts";
import { MAX_TIMEOUT_MS } from "../kit/fields.ts";
import {
  commandResult,
  defineTool,
  renderCommandResult,
  resolveInWorkspace,
  type ToolContext,
  timeoutMs,
  workspacePath,
  z,
} from "../kit/index.ts";
import { execute } from "./execute.ts";
import { judge } from "./judge.ts";
import { hintAtPackages, packagesScript } from "./nix.ts";
import type { Spec } from "./spec.ts";

export const run = defineTool({
  name: "run",
  summary: "Run a bash script in the sandbox.",
  description:
    "Each call starts in the workspace or in cwd: cd and variables do not carry over, while /tmp, HOME and servers " +
    "on localhost do. A script that runs git, or another binary with its own tools, is refused and comes back rewritten. " +
    'Those tools are commands here: git_add -- src && git_commit --message "$m"; git_query -- log -3 | cat. ' +
    "Each takes --name value, bare booleans, its list after --, --json and --help.",
  tags: ["destructive"],
  input: z.object({
    command: z.string(),
    cwd: workspacePath.optional().describe("Folder in the workspace"),
    stdin: z.string().optional(),
    timeout_ms: timeoutMs.describe("Ends the script. Default 30 min, or 24 h in the background"),
    wait_ms: z.int().min(0).optional().describe("Return a job_id after this long"),
    background: z.boolean().optional().describe("Return a job_id at once, with stdin open"),
    tty: z.boolean().optional().describe("Run on a terminal; job_wait sends keys"),
    environment: z.string().optional().describe("auto, none, venv, direnv, mise, flox, nix or nix:NAME"),
    packages: z.array(z.string()).max(100).optional().describe("From nixpkgs, for this call"),
  }),
  output: commandResult,
  examples: [
    { description: "Run the tests", arguments: { command: "npm test" } },
    { description: "Start a dev server", arguments: { command: "npm run dev", background: true } },
  ],
  async run(input, context: ToolContext<Spec>) {
    const { workspace, spec, background } = context;
    const cwd = input.cwd ? resolveInWorkspace(workspace, input.cwd, { folder: true }) : workspace;
    const { verdict, refused, message = "" } = await judge({ script: input.command, cwd, stdin: input.stdin }, context);
    if (verdict === "invalid") throw new ToolcribError("INVALID_ARGUMENT", message);
    if (verdict === "refuse")
      throw new ToolcribError("CANONICAL_ROUTED", "The script uses an owned binary.", { refused });
    const { command: script, stdin, tty, packages = [], environment = spec.environment } = input;
    const timeoutMs = input.timeout_ms ?? (background ? MAX_TIMEOUT_MS : spec.timeout_ms);
    const entered =
      environment && environment !== "none"
        ? await (await import("./environments/enter.ts")).enterEnvironment({ environment, cwd, timeoutMs }, context)
        : undefined;
    const added = packages.length > 0 ? await packagesScript(packages, cwd, context) : undefined;
    const setup = [entered?.script, added].filter(Boolean).join("\n");
    const result = await execute({ script, cwd, stdin, tty, setup, profile: entered?.profile, timeoutMs }, context);
    hintAtPackages(result, context);
    return result;
  },
  render: renderCommandResult,
});
