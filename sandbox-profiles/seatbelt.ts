import { upFrom } from "../system/paths.ts";
import { accessAt, type Policy, type Rule } from "./policy.ts";
import { SEATBELT_BASE, SEATBELT_NETWORK_SERVICES } from "./seatbelt-base.ts";

/** Gives the expression that stands for a path. Paths never enter the profile's text, where a quote could end one. */
type Parameter = (path: string) => string;

const LOOK = "file-read-metadata file-test-existence";
const READ = "file-read* file-test-existence file-map-executable file-clone process-exec";
const WRITE = "file-write* file-link";

/**
 * The options that make sandbox-exec enforce a policy. Of the rules for one operation, the last match decides. A rule
 * for `file-read-data` can outrank a later one for `file-read*`, so a rule that others override uses the wildcard.
 */
export function seatbeltArguments(policy: Policy): string[] {
  const names = new Map<string, string>();
  const parameter: Parameter = (path) => {
    if (!names.has(path)) names.set(path, `P${names.size}`);
    return `(param "${names.get(path)}")`;
  };
  const lines = [
    SEATBELT_BASE,
    ...fileRules(policy, parameter),
    ...networkRules(policy),
    ...socketRules(policy, parameter),
  ];
  return ["-p", lines.join("\n"), ...[...names].flatMap(([path, name]) => ["-D", `${name}=${path}`])];
}

function fileRules(policy: Policy, parameter: Parameter): string[] {
  const rules: Rule[] = [...policy.rules, { path: policy.tmp, access: "write", folder: true }];
  const reachable = [...rules.filter(({ access }) => access !== "none"), ...policy.links];
  const steps = new Set(reachable.flatMap(({ path }) => upFrom(path)));
  const writable = rules.filter(({ access }) => access === "write");
  return [
    ...rules.flatMap(({ path, access }) => [
      `(${access === "none" ? "deny" : "allow"} ${READ} (subpath ${parameter(path)}))`,
      `(${access === "write" ? "allow" : "deny"} ${WRITE} (subpath ${parameter(path)}))`,
    ]),
    ...rules.filter(({ device }) => device).map(({ path }) => `(allow file-ioctl (subpath ${parameter(path)}))`),
    // Rules go by name, so moving a granted folder would carry its guarded paths out from under theirs.
    ...writable.map(({ path }) => `(deny file-write-unlink (literal ${parameter(path)}))`),
    // Cloning a folder copies all that is below it, hidden or not.
    "(deny file-clone (vnode-type DIRECTORY))",
    // Resolving a path, and getcwd, look at each folder and link on the way.
    ...[...steps].map((path) => `(allow ${LOOK} (literal ${parameter(path)}))`),
    ...policy.masks.map(({ path }) => `(deny process-exec file-read-data (literal ${parameter(path)}))`),
  ];
}

function networkRules({ network, connectPorts, listenPorts }: Policy): string[] {
  if (network === "open") {
    return [
      '(allow network-outbound (remote ip "*:*"))',
      '(allow network-bind network-inbound (local ip "*:*"))',
      SEATBELT_NETWORK_SERVICES,
    ];
  }
  const any = network === "loopback" ? ["*"] : undefined;
  return [
    ...(any ?? connectPorts).map((port) => `(allow network-outbound (remote ip "localhost:${port}"))`),
    ...(any ?? listenPorts).map((port) => `(allow network-bind network-inbound (local ip "localhost:${port}"))`),
  ];
}

/** Seatbelt treats connecting to a unix socket as networking, so hiding its file does not close it. */
function socketRules({ rules, sockets, socketFolders, tmp }: Policy, parameter: Parameter): string[] {
  const connect = (verdict: "allow" | "deny", path: string): string =>
    `(${verdict} network-outbound (remote unix-socket (subpath ${parameter(path)})))`;
  const granted = sockets.filter((path) => accessAt(rules, path) !== "none");
  const hidden = rules.filter(({ path, access }) => access === "none" && upFrom(path).some((p) => granted.includes(p)));
  return [
    ...granted.map((path) => connect("allow", path)),
    ...hidden.map(({ path }) => connect("deny", path)),
    ...[...socketFolders, tmp].flatMap((path) => [
      `(allow network-bind network-inbound (local unix-socket (subpath ${parameter(path)})))`,
      connect("allow", path),
    ]),
  ];
}
