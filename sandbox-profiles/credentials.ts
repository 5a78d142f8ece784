import { toLatin1 } from "../text/latin1.ts";
import { literalSource } from "../text/literal-source.ts";
import { shellWord } from "../text/shell-word.ts";

/** The requests that a credential is for. A list that is absent limits nothing. */
export interface Scope {
  hosts: string[];
  methods?: string[];
  paths?: string[];
}

/** One entry of `sandbox.credentials`. */
export interface CredentialGrant extends Scope {
  env: string;
  command?: string[];
}

const WILDCARDS = new Map(Object.entries({ "*": "[^/]*", "**": ".*", "/**": "(/.*)?" }));

export function describeCredential({ env, command, ...scope }: CredentialGrant): string {
  const source = command ? `the command ${command.map(shellWord).join(" ")}` : "your environment";
  return `${env}, from ${source}, for ${describeScope(scope)}`;
}

export function describeScope({ hosts, methods, paths }: Scope): string {
  return `${methods?.join(", ") ?? "any method"} on ${hosts.join(", ")}${paths ? ` under ${paths.join(", ")}` : ""}`;
}

/** Whether a request's path is one of these or lies below one. `*` stands for part of one name, and `**` for any part. */
export function isPathAllowed(patterns: readonly string[], path: string): boolean {
  if (mayLeaveItsFolder(path)) return false;
  return patterns.some((pattern) => {
    const parts = plain(toLatin1(pattern).replace(/\/(\*\*)?$/, "")).split(/(\/\*\*(?=\/)|\*\*?)/);
    const source = parts.map((part) => WILDCARDS.get(part) ?? literalSource(part));
    return new RegExp(`^${source.join("")}(/|$)`, "s").test(plain(path));
  });
}

/** Servers differ in how often they decode, in whether `\` separates names, and in what may follow the dots. */
function mayLeaveItsFolder(path: string): boolean {
  const decode = (text: string): string => text.replace(/%([\da-f]{2})/gi, (_, hex: string) => byteOf(hex));
  const decoded = decode(decode(path));
  return /[/\\]\.\.([^\w.-]|$)/.test(decoded) || decode(decoded) !== decoded;
}

/** An encoded slash stays part of its name. */
function plain(path: string): string {
  return path.replace(/%([\da-f]{2})/gi, (_, hex: string) => (/2f/i.test(hex) ? "%2f" : byteOf(hex)));
}

function byteOf(hex: string): string {
  return String.fromCharCode(Number.parseInt(hex, 16));
}
