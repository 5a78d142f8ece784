import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer as createPlain } from "node:http";
import { createServer as createSecure } from "node:https";
import { join } from "node:path";

export const NAMES = ["localhost", "api.test", "other.test", "open.test"];

/** A certificate that is its own authority, for loopback and NAMES. */
export function makeCertificate(world, name = "server") {
  const [keyFile, file] = ["key", "pem"].map((ending) => join(world.root, `${name}.${ending}`));
  const names = `subjectAltName=IP:127.0.0.1,${NAMES.map((host) => `DNS:${host}`)}`;
  const words = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
  execFileSync("openssl", [...words, "-subj", `/CN=${name}`, "-addext", names, "-keyout", keyFile, "-out", file], {
    stdio: "ignore",
  });
  return { file, key: readFileSync(keyFile), cert: readFileSync(file) };
}

/** A server on loopback that lasts as long as the world, with TLS if it gets a certificate. `seen` has its requests. */
export async function serve(world, handler, certificate) {
  const seen = [];
  const record = (request, response) => {
    seen.push({ method: request.method, url: request.url, ...request.headers });
    handler(request, response);
  };
  const server = certificate ? createSecure(certificate, record) : createPlain(record);
  await once(server.listen(0, "127.0.0.1"), "listening");
  world.defer(() => {
    server.close();
    server.closeAllConnections();
  });
  const { port } = server.address();
  return { server, seen, port, host: `127.0.0.1:${port}`, url: `http${certificate ? "s" : ""}://127.0.0.1:${port}` };
}

/** Makes NAMES lead to `target`, as the user's own proxy, so that no test looks a name up or leaves the machine. */
export async function leadNamesTo(world, target) {
  const proxy = await serve(world, (_, response) => response.end("plain"));
  proxy.server.on("connect", (_, socket) => {
    socket.on("error", () => {}).write("HTTP/1.1 200 OK\r\n\r\n");
    world.defer(() => socket.destroy());
    target.server.emit("connection", socket);
  });
  const noLookups = world.write(
    "../no-lookups.cjs",
    `require("node:dns/promises").lookup = async () => { throw new Error("unknown"); };`,
  );
  Object.assign(world.env, { HTTPS_PROXY: proxy.url, HTTP_PROXY: proxy.url, NODE_OPTIONS: `--require ${noLookups}` });
  return proxy;
}
