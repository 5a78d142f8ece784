// A 200 MB download from one TLS server on loopback: through the plain tunnel, and with a credential.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:https";
import { join } from "node:path";
import { Readable } from "node:stream";
import { connect, scratch } from "../scripts/scratch.mjs";
import { median, printHeader, printMachine, printRow, showMs, takeTurns } from "./measure.mjs";
import { readProc } from "./processes.mjs";

const ROUNDS = 9;
const SECRET = randomBytes(20).toString("hex");
const MEGABYTE = randomBytes(1e6);

const place = scratch();
const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(place.root, name));
const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench";
const output = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert];
execFileSync("openssl", [...request.split(" "), ...output], { stdio: "ignore" });
const server = createServer({ key: readFileSync(key), cert: readFileSync(cert) }, ({ url, headers }, response) => {
  if (headers.authorization !== SECRET) return response.writeHead(401).end();
  const megabytes = Number(url.slice(1));
  Readable.from(Array(megabytes).fill(MEGABYTE)).pipe(response.writeHead(200, { "content-length": megabytes * 1e6 }));
});
await once(server.listen(0, "127.0.0.1"), "listening");
const host = `127.0.0.1:${server.address().port}`;

const hosts = {
  "Plain tunnel": await start("tunnel", `{env: KEY, allow_hosts: "${host}"}`),
  "With a credential": await start("credential", `{credentials: {env: KEY, hosts: "${host}"}}`),
};
const contenders = Object.fromEntries(Object.entries(hosts).map(([name, mcp]) => [name, () => download(mcp, 200)]));
const everyHost = (read) => Object.values(hosts).map(({ pid }) => read(pid));
for (const mcp of Object.values(hosts)) await download(mcp, 1);
const peaks = [everyHost(peakOf)];
await takeTurns(contenders, 1, 0);
peaks.push(everyHost(peakOf));
const cpuBefore = everyHost(cpuOf);
const samples = await takeTurns(contenders, ROUNDS, 0);
peaks.push(everyHost(peakOf));
const cpu = everyHost(cpuOf).map((ms, index) => (ms - cpuBefore[index]) / ROUNDS);
const medians = Object.values(samples).map(median);
printMachine();
printHeader("", ...Object.keys(hosts));
printRow(`200 MB, median of ${ROUNDS}`, ...medians.map(showMs));
printRow("Ratio", ...medians.map((ms) => (ms / medians[0]).toFixed(2)));
printRow("The host's CPU time for each", ...cpu.map(showMs));
for (const [index, size] of ["1 MB", "200 MB", "2,000 MB"].entries())
  printRow(`The host's peak memory after ${size}`, ...peaks[index]);
for (const { client } of Object.values(hosts)) await client.close();
server.close();

function start(name, sandbox) {
  const folder = join(place.root, name, "toolcrib/toolboxes/bash");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "toolbox.yaml"), `name: bash\nsandbox: ${sandbox}\n`);
  const env = { ...place.env, XDG_CONFIG_HOME: join(place.root, name), KEY: SECRET, SSL_CERT_FILE: cert };
  return connect({ ...place, env });
}

/** The milliseconds that curl itself reports. */
async function download(mcp, megabytes) {
  const command = `curl -sSf --noproxy '' -o /dev/null -w '%{size_download} %{time_total}' -H "Authorization: $KEY" https://${host}/${megabytes}`;
  const { structuredContent, content } = await mcp.call("bash_run", { command });
  const [size, seconds] = (structuredContent?.stdout ?? "").split(" ").map(Number);
  if (size !== megabytes * 1e6) throw new Error(`The download failed: ${content[0].text}`);
  return seconds * 1000;
}

function peakOf(pid) {
  return `${Math.round(Number(/^VmHWM:\s*(\d+)/m.exec(readProc(pid, "status"))[1]) / 1024)} MB`;
}

/** The kernel counts in hundredths of a second. */
function cpuOf(pid) {
  const [user, system] = readProc(pid, "stat").split(") ").at(-1).split(" ").slice(11).map(Number);
  return (user + system) * 10;
}
