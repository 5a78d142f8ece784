import { randomUUID } from "node:crypto";
import type { Socket } from "node:net";
import { ToolcribError } from "../../protocol/errors.ts";
import { deferred, within } from "../../system/deferred.ts";
import { type FieldReader, TooMuch } from "./fields.ts";

type StreamName = "stdout" | "stderr";

/** A further connection of a stub, which carries one stream's bytes and nothing else. */
export interface Lane {
  socket: Socket;
  fields: FieldReader;
}

/** bash reads an order a byte at a time, so beyond this it is quicker to start `cat`. */
const INLINE_BYTES = 1024;
/** The lanes that have been ordered and have not connected yet, by their ids. */
const expected = new Map<string, (lane: Lane) => void>();

export function joinLane(id: string, lane: Lane): void {
  const take = expected.get(id);
  expected.delete(id);
  if (take) take(lane);
  else lane.socket.destroy();
}

/** The host's end of one running stub. supervisor/command-stub.ts has the other, which follows these orders. */
export class Stub {
  /** Aborts when the command is killed, or its reader closes early. */
  readonly gone = new AbortController();
  private readonly socket: Socket;
  private readonly lanes: Partial<Record<StreamName, Promise<Socket | undefined>>> = {};
  private readonly open = new Set<Socket>();
  private readonly sentInput: Promise<boolean>;
  private room = INLINE_BYTES;

  constructor({ socket, fields }: Lane) {
    this.socket = socket;
    // The stub sends one more word at most. Reading on is also what shows that it has gone.
    this.sentInput = fields.text().then(
      (word) => word === "sent",
      () => false,
    );
    this.sentInput.then(() => fields.rest()).catch(() => socket.destroy());
    socket.once("close", () => {
      this.gone.abort(new ToolcribError("CANCELLED", "The command was ended."));
      for (const lane of this.open) lane.destroy();
    });
  }

  /** Resolves once the bytes are on their way, or there is nobody to take them. */
  async write(stream: StreamName, bytes: Uint8Array): Promise<void> {
    if (bytes.length === 0) return;
    if (!this.lanes[stream] && bytes.length <= this.room && !bytes.includes(0)) {
      this.room -= bytes.length;
      return this.order(stream === "stdout" ? "1" : "2", bytes);
    }
    this.lanes[stream] ??= this.openOutput(stream);
    const lane = await this.lanes[stream];
    await new Promise((resolve) => (lane ? lane.write(bytes, resolve) : resolve(undefined)));
  }

  async readStdin(): Promise<Buffer> {
    const bytes = await (await this.orderLane("i"))?.fields
      .rest()
      .catch((error) => {
        if (!(error instanceof TooMuch)) throw error;
        throw new ToolcribError(
          "INVALID_ARGUMENT",
          "Standard input is over 8 MiB. Put it in a file, or send less at a time.",
        );
      })
      .finally(() => {
        for (const lane of this.open) lane.destroy();
      });
    // A connection that ends looks the same whether or not all was sent.
    if (bytes && (await this.sentInput)) return bytes;
    throw new ToolcribError("CANCELLED", "Standard input could not be read to its end.");
  }

  /** `last` goes to stderr after all other output. Without a status, a mask goes on to say no. */
  async finish(status: number | undefined, last = ""): Promise<void> {
    (await this.lanes.stdout)?.end();
    this.order("w");
    await this.write("stderr", Buffer.from(last));
    (await this.lanes.stderr)?.end();
    if (status !== undefined) this.order("x", String(status));
    else this.socket.end();
  }

  private async openOutput(stream: StreamName): Promise<Socket | undefined> {
    const socket = (await this.orderLane(stream === "stdout" ? "o" : "e"))?.socket;
    const early = (): void => {
      if (!socket?.writableFinished) this.gone.abort(new ToolcribError("CANCELLED", "Its reader closed early."));
    };
    socket?.resume().once("end", early).once("close", early);
    return socket;
  }

  private async orderLane(letter: string): Promise<Lane | undefined> {
    const [id, lane] = [randomUUID(), deferred<Lane>()];
    expected.set(id, lane.resolve);
    this.order(letter, id);
    const joined = await within(lane.promise, Number.POSITIVE_INFINITY, this.gone.signal);
    expected.delete(id);
    if (joined) this.open.add(joined.socket);
    return joined;
  }

  private order(letter: string, text: string | Uint8Array = ""): void {
    if (this.socket.writable)
      this.socket.write(Buffer.concat([Buffer.from(letter), Buffer.from(text), Buffer.alloc(1)]));
  }
}
