import { once } from "node:events";
import {
  type AddressInfo,
  connect,
  createServer,
  type LookupFunction,
  type NetConnectOpts,
  type Server,
} from "node:net";
import type { Loopback } from "../../protocol/loopback.ts";
import { splice } from "../../system/splice.ts";

/** This sandbox's own localhost. */
export const ownLoopback: Loopback = {
  async listen(wanted, path) {
    const [first, second] = [relay({ path }), relay({ path })];
    const close = async (): Promise<void> => {
      first.close();
      second.close();
    };
    await once(first.listen(wanted, "127.0.0.1"), "listening");
    const { port } = first.address() as AddressInfo;
    await once(second.listen(port, "::1"), "listening").catch(async (error) => {
      // A machine may have no IPv6.
      if (error.code !== "EADDRINUSE") return;
      await close();
      throw error;
    });
    return { port, close };
  },
  async connect(port) {
    const socket = connect({ ...localhost(port), allowHalfOpen: true, noDelay: true });
    await once(socket, "connect");
    return socket;
  },
};

/** A server may listen on either address. */
export function localhost(port: number): NetConnectOpts {
  const both = [
    { address: "127.0.0.1", family: 4 },
    { address: "::1", family: 6 },
  ];
  const lookup: LookupFunction = (_host, _options, reply) => process.nextTick(reply, null, both);
  return { host: "localhost", port, autoSelectFamily: true, lookup };
}

export function relay(target: NetConnectOpts, onError: (error: Error) => void = () => {}): Server {
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) =>
    splice(client, connect({ ...target, allowHalfOpen: true })),
  );
  return server.on("error", onError).unref();
}
