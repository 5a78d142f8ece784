import type { Socket } from "node:net";

/** Reads the NUL-terminated fields that a stub sends. */
export class FieldReader {
  private readonly socket: Socket;
  private unread: Buffer = Buffer.alloc(0);
  private room: number;

  constructor(socket: Socket, maxBytes: number) {
    this.socket = socket;
    this.room = maxBytes;
  }

  /** Rejects when the connection ends first, or sends too much. */
  async next(): Promise<Buffer> {
    const parts: Buffer[] = [];
    while (!this.unread.includes(0)) {
      parts.push(this.unread);
      const more = await this.read();
      if (!more) throw new Error("The command ended.");
      this.unread = more;
    }
    const end = this.unread.indexOf(0);
    parts.push(this.unread.subarray(0, end));
    this.unread = this.unread.subarray(end + 1);
    return Buffer.concat(parts);
  }

  async text(): Promise<string> {
    return String(await this.next());
  }

  /** A count, and then that many fields. */
  async list(): Promise<Buffer[]> {
    const fields: Buffer[] = [];
    for (let left = Number(await this.text()); left > 0; left--) fields.push(await this.next());
    return fields;
  }

  /** All that is left, up to the end of the connection. */
  async rest(): Promise<Buffer> {
    const parts = [this.unread];
    for (let more = await this.read(); more; more = await this.read()) parts.push(more);
    return Buffer.concat(parts);
  }

  private async read(): Promise<Buffer | undefined> {
    const { socket } = this;
    for (;;) {
      const bytes: Buffer | null = socket.read();
      this.room -= bytes?.length ?? 0;
      if (this.room < 0) throw new TooMuch();
      if (bytes || socket.destroyed || socket.readableEnded) return bytes ?? undefined;
      await new Promise<void>((resolve) => {
        const wake = (): void => resolve(void socket.off("readable", wake).off("end", wake).off("close", wake));
        socket.on("readable", wake).on("end", wake).on("close", wake);
      });
    }
  }
}

export class TooMuch extends Error {}
