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
