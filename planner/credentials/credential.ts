import { createHash, randomBytes } from "node:crypto";
import type { Scope } from "../../sandbox-profiles/credentials.ts";

/** One rule of the proxy. A request to one of its hosts passes only if some rule covers it. */
export interface Credential extends Scope {
  /** For people: the variable, or the setting that it was read from. */
  name: string;
  /** Where the rule is written. */
  origin: string;
  /** What the sandbox holds. Without it, the rule is for requests that use no credential. */
  standIn?: string;
  /** Without it, a header that holds the stand-in is left out. It is a function so that no printed plan holds the value. */
  secret?: Secret;
}

export interface Secret {
  /** Rejects with a message for the agent. */
  read(): Promise<string>;
  /** The server has turned the value down. */
  expire?(): void;
}

const RUN = randomBytes(32);
const PREFIX = "standin_";
const MIN_LENGTH = 24;
const USUAL_LENGTH = 40;

/**
 * Random for each run and toolbox, and the same in each plan, since a new value would restart the sandbox. Where it is as
 * long as the secret, replacing an echo leaves the length of a response as it is.
 */
export function standInFor(toolbox: string, name: string, secret = ""): string {
  const bytes = Buffer.byteLength(secret);
  const length = bytes < MIN_LENGTH ? USUAL_LENGTH : bytes;
  const hash = createHash("shake256", { outputLength: length }).update(RUN).update(`${toolbox} ${name}`);
  return (PREFIX + hash.digest("hex")).slice(0, length);
}

export function knownSecret(value: string): Secret {
  return { read: async () => value };
}

export function fitsInHeader(value: string): boolean {
  return /^\P{Cc}{1,16384}$/u.test(value);
}
