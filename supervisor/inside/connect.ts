// ssh's ProxyCommand inside a sandbox: joins stdin and stdout to HOST PORT through the filtering proxy.
import { request } from "node:http";
import { formatHost } from "../../sandbox-profiles/hosts.ts";

const [host = "", port = ""] = process.argv.slice(2);
const proxy = new URL(process.env.ALL_PROXY ?? "");
const headers = proxy.password ? { "proxy-authorization": `Basic ${btoa(`${proxy.username}:${proxy.password}`)}` } : {};
const path = formatHost(host, Number(port));

// From Node 22.21 on, the default agent would send this through the proxy as an ordinary request.
request({ host: proxy.hostname, port: proxy.port, method: "CONNECT", path, headers, agent: false })
  .on("error", (error) => {
    process.stderr.write(`toolcrib: cannot reach the proxy: ${error.message}\n`);
    process.exit(1);
  })
  .on("connect", (response, socket, head) => {
    const open = response.statusCode === 200;
    const output = open ? process.stdout : process.stderr;
    output.write(head);
    socket.on("error", () => process.exit(1)).on("end", () => output.write("", () => process.exit(open ? 0 : 1)));
    socket.pipe(output, { end: false });
    if (open) process.stdin.pipe(socket);
  })
  .end();
