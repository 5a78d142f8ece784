import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { shellWord, ToolcribError } from "../../kit/index.ts";
import type { Command, Request } from "./command.ts";

/** Reads the rest of git's input from the socket. A number is the program's status. */
export type Handler = (command: Command, request: Request, socket: Socket) => Promise<number | undefined>;

export interface Relay {
  /** The shell command that git is given in the place of a program. Git adds the arguments. */
  commandFor(kind: string, name: string): string;
  close(): void;
}

let serial = 0;

/** Takes the requests of one git command, on a socket in a folder that the shell cannot see. */
export async function openRelay(command: Command, handlers: Record<string, Handler>): Promise<Relay> {
  const path = join(tmpdir(), `r${++serial}`);
  const sockets = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true }, async (socket) => {
    sockets.add(socket.on("error", () => {}));
    try {
      const { kind, ...request }: Request & { kind: string } = JSON.parse(await readLine(socket));
      const status = await handlers[kind]?.(command, request, socket);
      socket.end(Buffer.from(status === undefined ? [] : [status]));
    } catch (error) {
      command.fail(ToolcribError.from(error));
      socket.destroy();
    }
  });
  await once(server.listen(path), "listening");
  const worker = [process.execPath, fileURLToPath(new URL("relay-worker.js", import.meta.url)), path];
  return {
    commandFor: (kind, name) => `exec ${[...worker, kind, name].map(shellWord).join(" ")}`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** The socket stays open for the answer. */
export function inputOf(socket: Socket): AsyncIterable<Buffer> {
  return socket.iterator({ destroyOnReturn: false });
}

async function readLine(socket: Socket): Promise<string> {
  let read: Buffer = Buffer.alloc(0);
  while (!read.includes("\n")) {
    const chunk: Buffer | null = socket.read();
    if (chunk) read = Buffer.concat([read, chunk]);
    else if (socket.readableEnded) break;
    else await once(socket, "readable");
  }
  const end = read.indexOf("\n");
  if (end + 1 < read.length) socket.unshift(read.subarray(end + 1));
  return read.toString("utf8", 0, end);
}
