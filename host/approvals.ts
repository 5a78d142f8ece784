import { join } from "node:path";
import { ToolcribError } from "../protocol/errors.ts";
import { flatName } from "../protocol/names.ts";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import type { AuditTrail } from "./audit/trail.ts";
import type { CallRequest } from "./request.ts";

export type Rule = "allow" | "ask" | "deny";

export interface Ruling {
  rule: Rule;
  /** The name that a manifest would use to change it. */
  key: string;
}

/** More than a person can be asked to read. */
const MAX_QUESTION = 20_000;

/** The latest manifest with a matching key decides, and within it the most specific key. The default is `allow`. */
export function ruleForTool(toolbox: Toolbox, tool: string): Ruling {
  const key = flatName(tool);
  for (const { value } of toolbox.layers.toReversed()) {
    const matching = Object.entries(value.approval ?? {}).filter(([pattern]) =>
      matchesTool(pattern, toolbox.name, key),
    );
    const [best] = matching.sort(([a], [b]) => specificity(b) - specificity(a));
    if (best) return { rule: best[1], key };
  }
  return { rule: "allow", key };
}

/** For what a toolbox asks about in mid-call. Only its exact key counts, so that `"*": allow` does not cover it. */
export function ruleForRequest(toolbox: Toolbox, key: string): Ruling {
  const { approval = {} } = toolbox.manifest;
  return { rule: Object.hasOwn(approval, key) ? (approval[key] ?? "ask") : "ask", key };
}

export function matchesTool(pattern: string, toolbox: string, tool: string): boolean {
  const source = flatName(pattern)
    .replace(/[^\w*?-]/g, "\\$&")
    .replaceAll("*", ".*")
    .replaceAll("?", ".");
  return new RegExp(`^(${toolbox}_)?${source}$`).test(tool);
}

export interface Approval {
  site: Site;
  audit: AuditTrail;
  toolbox: Toolbox;
  request: CallRequest;
}

/** Returns when the call may go on. Only a person's answer, through the gateway, can make it so. */
export async function obtainApproval(
  { site, audit, toolbox, request }: Approval,
  { rule, key }: Ruling,
  reason = "",
): Promise<void> {
  if (rule === "allow") return;
  const tool = flatName(request.tool);
  const file =
    toolbox.layers.findLast(({ origin }) => origin === "user" || origin === "flag")?.file ??
    join(site.configFolder, "toolboxes", toolbox.name, "toolbox.yaml");
  const remedy = `To allow it, the operator puts "approval: { ${key}: allow }" in ${file}, under "name: ${toolbox.name}".`;
  const why = reason && ` ${reason}`;
  if (rule === "deny") throw new ToolcribError("DENIED", `The operator has denied ${key}.${why} ${remedy}`);
  const question = `Allow this call in ${site.workspace}?\n\n${tool} ${showExactly(request.arguments)}${reason && `\n\n${escapeInvisible(reason)}`}`;
  if (!request.approve || question.length > MAX_QUESTION) {
    const obstacle = request.approve ? "it is too long to show to one" : "this client cannot ask one";
    throw new ToolcribError(
      "APPROVAL_REQUIRED",
      `${tool} needs a person's approval, and ${obstacle}. Nothing ran.${why} ${remedy}`,
    );
  }
  const { outcome, by } = await request.approve(question);
  const { caller, arguments: given } = request;
  audit.write({
    event: "approval",
    caller,
    toolbox: toolbox.name,
    tool,
    arguments: given,
    outcome,
    by,
    parent_id: request.command?.parent,
    message: reason || undefined,
  });
  if (outcome === "approved") return;
  if (by === "person")
    throw new ToolcribError(
      "DENIED",
      `The user declined this ${tool} call, so nothing ran. Ask them what to do instead.`,
    );
  const what = outcome === "declined" ? "declined" : "gave no yes to";
  throw new ToolcribError(
    "DENIED",
    `The client ${what} this ${tool} call, so nothing ran. It may not have asked anyone, so ask the user what to do. ${remedy}`,
  );
}

function showExactly(value: unknown): string {
  return escapeInvisible(JSON.stringify(value, undefined, 2));
}

/** Control and direction characters could make a call look like another. */
function escapeInvisible(text: string): string {
  return text.replace(/[^\P{C}\n]/gu, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

function specificity(pattern: string): number {
  return /[*?]/.test(pattern) ? pattern.replace(/[*?]/g, "").length : Number.MAX_SAFE_INTEGER;
}
