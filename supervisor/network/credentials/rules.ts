import type { IncomingMessage } from "node:http";
import type { Credential } from "../../../planner/credentials/credential.ts";
import { describeScope, isPathAllowed } from "../../../sandbox-profiles/credentials.ts";
import { parseHostPattern } from "../../../sandbox-profiles/hosts.ts";
import { holds } from "./swap.ts";

/** Frameworks let these stand for the method, the path or the host of a request. */
const METHOD_HEADERS = ["x-http-method-override", "x-http-method", "x-method-override"];
const PATH_HEADERS = ["x-original-url", "x-rewrite-url"];
const HOST_HEADERS = ["host", "x-forwarded-host", "x-host"];

/** A request that the rules of its host do not allow. The message says why. */
export class Denial extends Error {
  readonly rules: Credential[];

  constructor(reason: string, rules: Credential[]) {
    super(reason);
    this.rules = rules;
  }
}

/** Whether every header that names a host names this one. A server behind the same address may belong to anyone. */
export function isAddressedTo({ headersDistinct }: IncomingMessage, host: string, port: number): boolean {
  const forwarded = (headersDistinct.forwarded ?? []).flatMap((value) =>
    [...value.matchAll(/host\s*=\s*"?([^";,]*)/gi)].map(([, name = ""]) => name),
  );
  return [...HOST_HEADERS.flatMap((name) => headersDistinct[name] ?? []), ...forwarded]
    .map(parseHostPattern)
    .every((named) => named?.host === host && (named.port ?? port) === port);
}

/** The rule that applies to each stand-in in a request. Throws unless the request, and each of those, has one. */
export function applyRules(rules: Credential[], incoming: IncomingMessage, target: string): Credential[] {
  const covering = rules.filter((rule) => covers(rule, incoming, target));
  const outside = (broken: Credential[]): Denial => new Denial("it is outside the rule for this host", broken);
  if (covering.length === 0) throw outside(rules);
  if (/websocket/i.test(incoming.headers.upgrade ?? ""))
    throw new Denial("the proxy carries no WebSocket to a host that has a credential", covering);
  const standIns = new Set(rules.flatMap(({ standIn }) => standIn ?? []));
  return [...standIns]
    .filter((standIn) => incoming.rawHeaders.some((value) => holds(value, standIn)))
    .map((standIn) => {
      const rule = covering.find((candidate) => candidate.standIn === standIn);
      if (!rule) throw outside(rules.filter((candidate) => candidate.standIn === standIn));
      return rule;
    });
}

/** For the agent, and for the operator who can change the rule. */
export function explainDenial(what: string, { message, rules }: Denial): string {
  const named = rules.some(({ secret }) => secret) ? rules.filter(({ secret }) => secret) : rules;
  const described = named.map((rule) => `${rule.name} is for ${describeScope(rule)} (${rule.origin})`);
  const next = "Keep within that, or ask the operator to change sandbox.credentials or to do this step.";
  return [`${what} was blocked: ${message}.`, ...(named.length > 0 ? [`${described.join("; ")}.`, next] : [])].join(
    " ",
  );
}

function covers(
  { methods, paths }: Credential,
  { method = "", headersDistinct }: IncomingMessage,
  target: string,
): boolean {
  const sent = (names: string[]): string[] => names.flatMap((name) => headersDistinct[name] ?? []);
  const inQuery = new URLSearchParams(/\?(.*)/s.exec(target)?.[1]).getAll("_method");
  const [allMethods, allPaths] = [
    [method, ...sent(METHOD_HEADERS), ...inQuery],
    [target, ...sent(PATH_HEADERS)],
  ];
  return (
    (!methods || allMethods.every((name) => methods.includes(name.toUpperCase()))) &&
    (!paths || allPaths.every((path) => !path.includes("#") && isPathAllowed(paths, path.replace(/\?.*/s, ""))))
  );
}
