import type { ToolResult } from "../../protocol/wire.ts";
import type { Flags } from "../../schemas/flags.ts";
import type { CommandOutput } from "../../supervisor/run.ts";
import { bytesOf } from "../../text/bytes.ts";

type Write = NonNullable<CommandOutput["write"]>;

/** Turns a tool's result into a command's output and status. */
export class Printer {
  private readonly write: Write;
  private flags: Pick<Flags, "json" | "quiet"> = {};
  private streamed = false;

  constructor(write: Write) {
    this.write = (stream, bytes) =>
      stream === "stdout" && this.flags.quiet ? Promise.resolve() : write(stream, bytes);
  }

  /** Where the tool may write its output itself. */
  open(flags: Printer["flags"]): Write | undefined {
    this.flags = flags;
    if (flags.json) return undefined;
    return (stream, bytes) => {
      this.streamed = true;
      return this.write(stream, bytes);
    };
  }

  /** Prints what was not streamed. `last` is for stderr. */
  async print({ data, text }: ToolResult): Promise<{ status: number; last: string }> {
    const { exit_code, stdout, stderr, timed_out, truncated } = data;
    const status = typeof exit_code !== "number" ? 0 : exit_code & 0xff || Number(exit_code !== 0);
    const problems = [
      timed_out === true && "it timed out and was ended",
      truncated === true && !this.streamed && "the output is not whole",
    ];
    const last = problems.flatMap((problem) => (problem ? [`toolcrib: ${problem}.\n`] : [])).join("");
    if (this.flags.json) await this.write("stdout", Buffer.from(`${JSON.stringify(data)}\n`));
    else if (this.streamed) return { status, last };
    else if (typeof stdout === "string") {
      await this.write("stdout", bytesOf(stdout));
      if (typeof stderr === "string") await this.write("stderr", bytesOf(stderr));
    } else {
      // With --quiet a failure still says what it was.
      const stream = this.flags.quiet && status !== 0 ? "stderr" : "stdout";
      await this.write(stream, bytesOf(text === "" || text.endsWith("\n") ? text : `${text}\n`));
    }
    return { status, last };
  }
}
