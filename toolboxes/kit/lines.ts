import { StringDecoder } from "node:string_decoder";

const MAX_LINE = 1024 * 1024;

/** Turns chunks into lines. A carriage return ends a line too, since progress meters use it. */
export class LineSplitter {
  private readonly decoder = new StringDecoder();
  private readonly onLine: (line: string) => void;
  private partial = "";

  constructor(onLine: (line: string) => void) {
    this.onLine = onLine;
  }

  write(bytes: Buffer): void {
    const lines = (this.partial + this.decoder.write(bytes)).split(/[\r\n]/);
    this.partial = (lines.pop() ?? "").slice(0, MAX_LINE);
    for (const line of lines) if (line) this.onLine(line);
  }

  end(): void {
    this.write(Buffer.from("\n"));
  }
}
