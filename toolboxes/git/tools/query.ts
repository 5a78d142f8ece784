import { bytesOf, type Captured, defineTool, spellBytes, type ToolContext, ToolcribError, z } from "../../kit/index.ts";
import { repo, text } from "../fields.ts";
import { cursor, moreLine, pageText } from "../paging.ts";
import { checkQuery, type Query, readsInput } from "../query/check.ts";
import { type Prepared, prepare } from "../query/prepare.ts";
import { mayHoldSecrets, refuseSecrets, withoutPasswords, withoutSecrets } from "../query/secrets.ts";
import { outputOf } from "../repository/failure.ts";
import type { GitOptions } from "../repository/program.ts";
import type { Context } from "../spec.ts";

const TIMEOUT_MS = 120_000;
/** A script's reader sets the pace, and the script has its own limit. */
const PIPE_TIMEOUT_MS = 24 * 3_600_000;
const NO_REPOSITORY = "fatal: not a git repository (or any of the parent directories): .git\n";

export const query = defineTool({
  name: "query",
  summary: "Run any read-only git command, such as log, status, rev-parse, ls-files, grep, cat-file or config --get.",
  tags: ["read-only"],
  input: z.object({
    repo,
    args: z.array(text).min(1).describe("Without the leading git"),
    stdin: z.string().optional(),
    tz: z
      .string()
      // The C library opens a zone by its path, which has to stay within the system's zones.
      .refine(
        (zone) => /^(:?[\w<][\w<>+,:/-]*(\.\d[\w+,:/-]*)*|:?\/etc\/localtime|)$/.test(zone),
        "must name a time zone",
      )
      .optional(),
    cursor,
  }),
  output: z.object({
    stdout: z.string(),
    exit_code: z.int(),
    next_cursor: z.string().optional(),
    note: z.string().optional().describe("Where the output is not what the user's own git would print."),
  }),
  examples: [{ description: "Search tracked files", arguments: { args: ["grep", "-n", "defineTool"] } }],
  async run(input, context: Context) {
    const asked = checkQuery(input.args);
    refuseSecrets(asked);
    const { stdin } = input;
    // A command in a script gets its standard input only when it asks, and an answer about no input would look right.
    if (stdin === undefined && readsInput(asked))
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        `This form of ${asked.name} reads standard input. Give it as stdin, or in a script with: git_query --stdin - -- …`,
      );
    const prepared = await prepare(asked, input, context);
    if (context.pipe) return { stdout: "", exit_code: await stream(asked, prepared, { stdin }, context.pipe) };
    if (!prepared) return { stdout: "", exit_code: 128, note: NO_REPOSITORY.trim() };
    const result = await capture(asked, prepared, { stdin });
    // Status 1 is an answer: nothing matched, or not an ancestor.
    if (result.exit_code !== 1 || result.stderr || result.overflowed) outputOf(result, asked.name);
    const whole = spellBytes(result.stdout);
    const { page, next_cursor } = context.whole
      ? { page: whole, next_cursor: undefined }
      : pageText(whole, input.cursor);
    return { stdout: page, exit_code: result.exit_code, next_cursor, note: prepared.notes.join(" ") || undefined };
  },
  render: ({ stdout, exit_code, next_cursor, note }) =>
    `${stdout}${exit_code || !stdout ? `[exit ${exit_code}]` : ""}${note ? `\n[${note}]` : ""}${moreLine(next_cursor)}`,
});

async function capture(asked: Query, { start }: Prepared, options: GitOptions): Promise<Captured> {
  const result = await start({ ...options, timeoutMs: TIMEOUT_MS });
  if (!mayHoldSecrets(asked)) return result;
  const stdout = bytesOf(withoutSecrets(asked, spellBytes(result.stdout)));
  return { ...result, stdout, stderr: withoutPasswords(result.stderr) };
}

/** Hands git's own bytes to a script, and returns git's own status. */
async function stream(
  asked: Query,
  prepared: Prepared | undefined,
  options: GitOptions,
  pipe: NonNullable<ToolContext["pipe"]>,
): Promise<number> {
  const notes = prepared?.notes.map((note) => `git_query: ${note}\n`).join("") ?? NO_REPOSITORY;
  await pipe.write("stderr", Buffer.from(notes));
  if (!prepared) return 128;
  if (mayHoldSecrets(asked)) {
    const result = await capture(asked, prepared, options);
    if (result.overflowed || result.timed_out) outputOf(result, asked.name);
    await pipe.write("stdout", result.stdout);
    await pipe.write("stderr", Buffer.from(result.stderr));
    return result.exit_code;
  }
  const { exit_code } = await prepared.start({
    ...options,
    timeoutMs: PIPE_TIMEOUT_MS,
    keep: false,
    maxBytes: Number.POSITIVE_INFINITY,
    onData: (name, bytes) => pipe.write(name, bytes),
  });
  return exit_code;
}
