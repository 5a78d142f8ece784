import { stripVTControlCharacters } from "node:util";
import { clip, LineSplitter, type ToolContext, z } from "../kit/index.ts";

const BUILD_LOG_LINE = 101;
const LEVEL = { error: 0, warning: 1, info: 3 };
const TAIL_LINES = 40;
const MAX_MESSAGES = 20;
const MAX_LINE = 400;
const MAX_MESSAGE = 8000;
/** These are about the sandbox and this toolbox's own settings, and the caller can do nothing about them. */
const NOISE = /you don't have Internet access|ignoring the client-specified setting/;
const BUILDER_ADDRESS = /'(\\u001b\[[\d;]*m)?ssh-ng:\/\/localhost\?remote-program=toolcrib-[^']*'/g;

const event = z.object({
  action: z.string(),
  level: z.number().optional(),
  type: z.number().optional(),
  msg: z.string().optional(),
  text: z.string().optional(),
  fields: z.array(z.unknown()).optional(),
});

/** Follows `--log-format internal-json`: streams it to the caller, and keeps the end of it without colour codes. */
export class NixLog {
  readonly errors: string[] = [];
  /** Warnings and traces. */
  readonly warnings: string[] = [];
  /** The last lines that builders printed. */
  readonly tail: string[] = [];
  readonly lines = new LineSplitter((line) => this.read(line));
  private readonly context: Pick<ToolContext, "emit" | "progress">;

  constructor(context: Pick<ToolContext, "emit" | "progress">) {
    this.context = context;
  }

  private read(line: string): void {
    const {
      action,
      level = LEVEL.error,
      type,
      msg = "",
      text,
      fields,
    } = parseLine(line.replace(BUILDER_ADDRESS, "the builders' sandbox"));
    if (action === "msg") this.message(stripVTControlCharacters(msg), level);
    else if (action === "start" && text && level <= LEVEL.info) {
      const step = stripVTControlCharacters(text);
      this.context.progress(step);
      this.context.emit("stderr", `${step}\n`);
    } else if (action === "result" && type === BUILD_LOG_LINE) {
      const printed = stripVTControlCharacters(String(fields?.[0] ?? ""));
      keep(this.tail, printed.slice(0, MAX_LINE), TAIL_LINES);
      this.context.emit("stderr", `${printed}\n`);
    }
  }

  private message(text: string, level: number): void {
    if (level > LEVEL.warning || NOISE.test(text)) return;
    const isError = level === LEVEL.error && !/^(trace|warning):/.test(text);
    const clipped = clip(text, isError ? MAX_MESSAGE : MAX_LINE, "the message is longer");
    keep(isError ? this.errors : this.warnings, clipped, MAX_MESSAGES);
  }
}

/** Git, and nix before it has read its options, write plain lines. */
function parseLine(line: string): z.output<typeof event> {
  try {
    if (line.startsWith("@nix ")) return event.parse(JSON.parse(line.slice(5)));
  } catch {
    // A line that was cut for its length is still worth showing.
  }
  return { action: "msg", msg: line };
}

function keep(list: string[], item: string, most: number): void {
  if (list.push(item) > most) list.shift();
}
