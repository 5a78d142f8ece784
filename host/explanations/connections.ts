import { readFileSync } from "node:fs";
import { grantLine } from "../../registry/grant-line.ts";
import { isHostAllowed } from "../../sandbox-profiles/hosts.ts";
import type { Remark } from "../../supervisor/run.ts";
import { type Failure, linesWith } from "./failure.ts";

const REFUSED = /Connection refused|ECONNREFUSED|ConnectException|(Couldn't|Could not|Can't|Failed to) connect to/i;
const LOOPBACK = /localhost|127\.0\.0\.1|::1/;
const CURL_COULD_NOT_CONNECT = 7;
const MAX_PORTS = 3;

const NO_ROUTE =
  /EAI_AGAIN|getaddrinfo ENOTFOUND|ENETUNREACH|failure in name resolution|Name or service not known|nodename nor servname|Network is unreachable|(Could not|Couldn't|unable to) resolve host|UnknownHostException|UnresolvedAddressException|\blookup \S+ on \S+:53\b/i;
const HOST_NAMED =
  /(?:EAI_AGAIN|ENOTFOUND|ENETUNREACH|resolve host(?:name| address)?:?|UnknownHostException:|\blookup) ['‘]?([\w-]+(?:\.[\w-]+)+)/;

/** A server that the command looked for on localhost, and that listens on the machine's loopback instead. */
export function machinePorts(failure: Failure): Remark[] {
  const { site, plan, output, script, exitCode } = failure;
  if (site.platform !== "linux" || plan.network === "open") return [];
  const lines = linesWith(REFUSED, output).filter((line) => !NO_ROUTE.test(line));
  if (lines.length === 0 && !(exitCode === CURL_COULD_NOT_CONNECT && LOOPBACK.test(script))) return [];
  const named = portsIn(lines.join("\n"), /(?:(?:localhost|127\.0\.0\.1|::1\]?)[:/]|\bport[ =])(\d+)/g);
  // Python and Java leave the port out of the error.
  const tried = named.length > 0 ? named : portsIn(`${script}\n${output}`, /(?<![\w.])(\d{2,5})(?!\w|\.\d)/g);
  const listening = listeningPorts();
  const known = [...plan.hostPorts, ...plan.publishPorts];
  const ports = tried.filter((port) => listening.has(port) && !known.includes(port) && (port >= 1024 || named.length));
  return ports.slice(0, MAX_PORTS).map((port) => {
    const target = `localhost:${port}`;
    const cause = `${target} is the sandbox's own, and the server on that port listens on the machine's loopback.`;
    if (port < 1024) return { kind: "notice", message: `${cause} Only a port from 1024 up can be granted.` };
    const grant = grantLine(failure, "--host-port", String(port));
    return {
      kind: "host",
      target,
      grant,
      wants: { key: "host_ports", value: port },
      message: `${cause} To reach it, the operator runs: ${grant}`,
    };
  });
}

/** A program that went round the proxy. `wasProxied` when the proxy has refused something in this call. */
export function ignoredProxy(failure: Failure, wasProxied: boolean): Remark[] {
  const { plan, output, script } = failure;
  if (plan.network === "open") return [];
  const lines = linesWith(NO_ROUTE, output);
  // This is all that is left of fetch's error once a program prints only its message.
  const isFetch = /\bfetch failed\b/.test(output) && !wasProxied && !REFUSED.test(output) && !LOOPBACK.test(script);
  if (lines.length === 0 && !isFetch) return [];
  const host = HOST_NAMED.exec(lines.join("\n"))?.[1] ?? /\bhttps?:\/\/([\w-]+(?:\.[\w-]+)+)/.exec(script)?.[1];
  const isGranted = host && plan.hosts.some((grant) => isHostAllowed([grant.replace(/:\d+$/, "")], host, 443));
  const message = [
    lines.length === 0 &&
      !host &&
      "If that fetch was for localhost, no server in this sandbox answered: start it first. If not:",
    `A program ignored the proxy in HTTPS_PROXY and tried to reach ${host ?? "a host"} directly, but the sandbox has no other network and no DNS.`,
    /\bfetch\b/.test(output) &&
      "Node's fetch uses the proxy only from versions 22.21 and 24, or with undici's EnvHttpProxyAgent.",
    "Give the program the proxy, or use one that obeys it, such as curl.",
    !isGranted && `The host also needs a grant: ${grantLine(failure, host ?? "HOST")}.`,
    "For a program that cannot use a proxy, the operator sets sandbox.network to open.",
  ];
  return [{ kind: "notice", message: message.filter(Boolean).join(" ") }];
}

function portsIn(text: string, pattern: RegExp): number[] {
  return [...new Set([...text.matchAll(pattern)].map((match) => Number(match[1])))];
}

/** From the kernel's tables, so that a script cannot make the host connect to anything. */
function listeningPorts(): Set<number> {
  const reachable = /^ *\d+: (?:0100007F|0+|0{24}01000000|0{16}FFFF00000100007F):(\w{4}) \w+:0000 0A /gm;
  const tables = ["tcp", "tcp6"].map((name) => {
    try {
      return readFileSync(`/proc/net/${name}`, "utf8");
    } catch {
      return "";
    }
  });
  return new Set([...tables.join("\n").matchAll(reachable)].map((match) => Number.parseInt(match[1] ?? "", 16)));
}
