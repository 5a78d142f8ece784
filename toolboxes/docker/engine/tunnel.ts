import { request } from "node:http";
import { Agent } from "node:https";
import type { Duplex } from "node:stream";
import { type ConnectionOptions, connect } from "node:tls";

/** Speaks TLS to the engine through the sandbox's proxy, which sees only the address. */
export function tunnelAgent(proxy: URL, host: string, port: number): Agent {
  const path = `${host.includes(":") ? `[${host}]` : host}:${port}`;
  const login = `Basic ${btoa(`${proxy.username}:${proxy.password}`)}`;
  const headers = proxy.password ? { "proxy-authorization": login } : {};
  return Object.assign(new Agent(), {
    createConnection(options: ConnectionOptions, done: (error: Error | null, socket?: Duplex) => void): void {
      const { ca, cert, key, servername } = options;
      request({ host: proxy.hostname, port: proxy.port, method: "CONNECT", path, headers, agent: false })
        .on("error", done)
        .on("connect", ({ statusCode }, socket) => {
          if (statusCode === 200) return done(null, connect({ socket, host, servername, ca, cert, key }));
          socket.destroy();
          done(new Error(`the proxy answered ${statusCode}`));
        })
        .end();
    },
  });
}
