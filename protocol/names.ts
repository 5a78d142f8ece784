import { distance } from "fastest-levenshtein";
import type { Suggestion } from "./wire.ts";

/** `git_status`, the spelling on MCP and in messages. */
export function flatName(name: string): string {
  return name.replaceAll(".", "_");
}

/** `git.status`, the spelling on gRPC. A toolbox's name holds no underscore, so the first one is the separator. */
export function dottedName(name: string): string {
  return name.replace(/[._]/, ".");
}

export function toolboxOf(name: string): string {
  return name.split(/[._]/, 1)[0] ?? name;
}

export function formatCall(call: Suggestion): string {
  return `${flatName(call.tool)} ${JSON.stringify(call.arguments)}`;
}

/** A sentence that names the nearest candidate, with a leading space, or nothing when none is close. */
export function didYouMean(given: string, candidates: Iterable<string>): string {
  const typed = given.slice(0, 100).toLowerCase();
  const [best] = [...candidates]
    .map((name) => ({ name, cost: distance(typed, name), related: name.includes(typed) || typed.includes(name) }))
    .filter(({ name, cost, related }) => related || cost <= Math.max(2, name.length / 2))
    .sort((a, b) => Number(b.related) - Number(a.related) || a.cost - b.cost);
  return best ? ` Did you mean "${best.name}"?` : "";
}
