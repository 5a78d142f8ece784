import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer, type Socket } from "node:net";
import { dirname, join } from "node:path";
import { messageOf } from "../../../protocol/errors.ts";
import { type Listener, loopbackAt } from "../../../protocol/loopback.ts";
import { ToolcribError } from "../../kit/index.ts";
import type { Port } from "./port.ts";
import type { ShellLink } from "./question.ts";

/** Opens a port on the shell's localhost, and hands over each connection to it. */
export async function listenInShell(link: ShellLink, port: Port, accept: (client: Socket) => void): Promise<Listener> {
  const { published, target } = port;
  try {
    if (published) return await listenAt(link, published, accept);
    return await listenAt(link, target, accept).catch(() => listenAt(link, 0, accept));
  } catch (error) {
    const cause = messageOf(error);
    const why = cause.includes("EADDRINUSE") ? "something listens there already. Stop that" : `${cause}. Fix that`;
    throw new ToolcribError(
      "FAILED",
      `The shell's port ${published ?? target} cannot be opened: ${why}, or choose another, as in ${10_000 + (target % 50_000)}:${target}.`,
    );
  }
}

async function listenAt({ socket }: ShellLink, wanted: number, accept: (client: Socket) => void): Promise<Listener> {
  const path = join(dirname(socket), `port-${randomBytes(4).toString("hex")}`);
  const server = createServer({ allowHalfOpen: true }, (client) => accept(client.on("error", () => {})));
  try {
    await once(server.listen(path).unref(), "listening");
    const { port, close } = await loopbackAt(socket).listen(wanted, path);
    return { port, close: () => close().finally(() => server.close()) };
  } catch (error) {
    server.close();
    throw error;
  }
}
