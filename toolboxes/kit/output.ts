import { StringDecoder } from "node:string_decoder";
import { KeptFile } from "../../system/kept-file.ts";
import { BoundedText, filesHint, OUTPUT_CAP, renderStreams } from "../../text/bounded-text.ts";
import { spellBytes } from "../../text/bytes.ts";
import type { StreamName, ToolContext } from "./context.ts";
import type { CommandResult } from "./fields.ts";

const STREAMS = ["stdout", "stderr"] as const;

type Target = Pick<ToolContext, "emit" | "output_folder"> & Partial<Pick<ToolContext, "relay" | "whole">>;

/** With --json a script gets this much in the result. The rest is in files, as for any caller. */
const WHOLE_BYTES = 6 * 1024 * 1024;

/** Bounds a command's output as it arrives, streams it to the caller, and keeps what is past the cap in files. */
export class OutputCapture {
  private readonly context: Target;
  private readonly streams = { stdout: newStream(), stderr: newStream() };
  private finished = false;
  private bytes = 0;

  constructor(context: Target) {
    this.context = context;
  }

  /** Returns a promise when a script reads the output and is behind. */
  write(name: StreamName, bytes: Buffer): Promise<void> | undefined {
    if (this.finished) return undefined;
    const { relay } = this.context;
    const stream = this.streams[name];
    this.bytes += bytes.length;
    if (!relay) stream.unsaved.push(bytes);
    this.append(name, stream.decoder.write(bytes));
    return relay?.write(name, bytes);
  }

  finish(): Omit<CommandResult, "exit_code" | "timed_out"> {
    for (const name of STREAMS) this.append(name, this.streams[name].decoder.end());
    this.finished = true;
    const { stdout, stderr } = this.streams;
    for (const { file } of [stdout, stderr]) file?.close();
    if (this.keepsWhole()) {
      const [out = "", err = ""] = [stdout, stderr].map(({ unsaved }) => spellBytes(Buffer.concat(unsaved)));
      return { stdout: out, stderr: err, truncated: false };
    }
    const text = renderStreams(stdout.text, stderr.text, filesHint(this.files()));
    return { ...text, stdout_file: stdout.file?.path, stderr_file: stderr.file?.path };
  }

  private append(name: StreamName, text: string): void {
    if (!text) return;
    const { stdout, stderr } = this.streams;
    this.streams[name].text.append(text);
    if (this.context.relay || this.keepsWhole()) return;
    if (stdout.text.length + stderr.text.length > OUTPUT_CAP) this.save();
    this.context.emit(name, text, this.files());
  }

  private keepsWhole(): boolean {
    return this.context.whole === true && !this.context.relay && this.bytes <= WHOLE_BYTES;
  }

  private save(): void {
    for (const name of STREAMS) {
      const stream = this.streams[name];
      for (const bytes of stream.unsaved.splice(0)) {
        stream.file ??= new KeptFile(this.context.output_folder, name);
        stream.file.write(bytes);
      }
    }
  }

  private files(): string[] {
    return STREAMS.flatMap((name) => this.streams[name].file?.path ?? []);
  }
}

function newStream(): { decoder: StringDecoder; text: BoundedText; unsaved: Buffer[]; file?: KeptFile } {
  return { decoder: new StringDecoder(), text: new BoundedText(), unsaved: [] };
}
