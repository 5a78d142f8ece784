import { StringDecoder } from "node:string_decoder";
import { KeptFile } from "../../system/kept-file.ts";
import { BoundedText, filesHint, OUTPUT_CAP, renderStreams } from "../../text/bounded-text.ts";
import type { StreamName, ToolContext } from "./context.ts";
import type { CommandResult } from "./fields.ts";

const STREAMS = ["stdout", "stderr"] as const;

type Target = Pick<ToolContext, "emit" | "output_folder">;

/** Bounds a command's output as it arrives, streams it to the caller, and keeps what is past the cap in files. */
export class OutputCapture {
  private readonly context: Target;
  private readonly streams = { stdout: newStream(), stderr: newStream() };
  private finished = false;

  constructor(context: Target) {
    this.context = context;
  }

  write(name: StreamName, bytes: Buffer): void {
    if (this.finished) return;
    const stream = this.streams[name];
    stream.unsaved.push(bytes);
    this.append(name, stream.decoder.write(bytes));
  }

  finish(): Omit<CommandResult, "exit_code" | "timed_out"> {
    for (const name of STREAMS) this.append(name, this.streams[name].decoder.end());
    this.finished = true;
    const { stdout, stderr } = this.streams;
    for (const { file } of [stdout, stderr]) file?.close();
    const text = renderStreams(stdout.text, stderr.text, filesHint(this.files()));
    return { ...text, stdout_file: stdout.file?.path, stderr_file: stderr.file?.path };
  }

  private append(name: StreamName, text: string): void {
    if (!text) return;
    const { stdout, stderr } = this.streams;
    this.streams[name].text.append(text);
    if (stdout.text.length + stderr.text.length > OUTPUT_CAP) this.save();
    this.context.emit(name, text, this.files());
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
