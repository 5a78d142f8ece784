import { join } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { flatName } from "../../protocol/names.ts";
import type { ApprovalRequest } from "../../protocol/wire.ts";
import { type Decision, describeRule, isAsStrict, rangeOf } from "../../registry/approval-rule.ts";
import { inheritedRule, ruleForRequest, ruleForTool } from "../approvals.ts";
import { checkArguments } from "../arguments.ts";
import type { AuditTrail } from "../audit/trail.ts";
import type { Call, Executor } from "../execute.ts";
import type { Consent } from "../request.ts";
import { type AskedCall, leaveCallRequest, type Pass, showCall, takePass } from "../requests/calls.ts";
import { caseOfArguments, decide } from "./conditions.ts";
import { previewCall } from "./preview.ts";

export type Approving = Pick<Executor, "site" | "supervisor" | "questions"> & { audit: AuditTrail };

/** More than a person can be asked to read in a client's dialog. */
const MAX_QUESTION = 20_000;

/** Holds one call to the approval rules. Each method returns when the call may go on, which only a person can bring about. */
export class Approver {
  private readonly host: Approving;
  private readonly call: Call;
  /** What a person has accepted for this call, in their client or with `toolcrib approve`. */
  private readonly accepted = new Set<string>();
  private pass?: Pass;

  constructor(host: Approving, call: Call) {
    this.host = host;
    this.call = call;
  }

  /** By the tool's own rule. */
  async approveCall(): Promise<void> {
    const { host, call } = this;
    const { toolbox, entry, request } = call;
    const { rule, key } = ruleForTool(toolbox, entry.name);
    call.previewed = undefined;
    const standsFor = entry.hints?.standsFor;
    const inherited = standsFor && inheritedRule(toolbox, entry.name, standsFor, request.arguments);
    if (inherited && !isAsStrict(rule, inherited)) {
      const others = Object.keys(standsFor).map((name) => `${toolbox.name}_${name}`);
      await this.obtain(inherited, key, `It does the work of ${others.join(", ")}, whose rules hold for it.`);
    }
    if (rule === "allow") return;
    if (rangeOf(rule).loosest === "deny") return this.obtain("deny", key);
    await checkArguments(request.arguments, entry, host.supervisor.slot(toolbox.name), request.signal);
    const preview = entry.hints?.preview ? await previewCall(host, call) : undefined;
    const cases = entry.hints?.facts
      ? (preview?.facts ?? [])
      : [caseOfArguments(request.arguments, entry, host.site.workspace)];
    const reason = typeof rule === "string" ? "" : `The rule for ${key} is: ${describeRule(rule)}.`;
    await this.obtain(decide(rule, entry, cases), key, reason, preview?.text);
  }

  /** For what the toolbox asks in mid-call. */
  async approveRequest({ key, reason }: ApprovalRequest): Promise<void> {
    await this.obtain(ruleForRequest(this.call.toolbox, key), key, reason, reason);
    this.call.approved.push(reason);
  }

  private async obtain(decision: Decision, key: string, reason = "", effect = ""): Promise<void> {
    if (decision === "allow") return;
    const { site, audit } = this.host;
    const { toolbox, request, entry } = this.call;
    const tool = flatName(entry.name);
    const file =
      (toolbox.proposed ?? toolbox).layers.findLast(
        ({ origin, value }) => origin === "user" || origin === "flag" || (origin === "team" && value.approval),
      )?.file ?? join(site.configFolder, "toolboxes", toolbox.name, "toolbox.yaml");
    const remedy = `To allow it, the operator puts "approval: { ${key}: allow }" in ${file}, under "name: ${toolbox.name}".`;
    const why = reason && ` ${reason}`;
    if (decision === "deny") throw new ToolcribError("DENIED", `The operator has denied ${key}.${why} ${remedy}`);

    const asked = { toolbox: toolbox.name, tool, request, effect };
    const consent = await this.findConsent(asked);
    if (typeof consent !== "string") {
      const { caller, arguments: given, command } = request;
      const about = { caller, toolbox: toolbox.name, tool, arguments: given, parent_id: command?.parent };
      audit.write({ event: "approval", ...about, ...consent, message: effect || undefined });
      if (consent.outcome === "approved") return void this.accepted.add(effect);
      if (consent.by === "person") {
        const message = `The user declined this ${tool} call, so nothing ran. Ask them what to do instead.`;
        throw new ToolcribError("DENIED", message);
      }
    }
    const next = `${leaveCallRequest(this.host, asked, [...this.accepted])} ${remedy}`;
    if (typeof consent === "string") {
      const message = `${tool} needs a person's approval, and ${consent}. Nothing ran.${why} ${next}`;
      throw new ToolcribError("APPROVAL_REQUIRED", message);
    }
    const what = consent.outcome === "declined" ? "declined" : "gave no yes to";
    const message = `The client ${what} this ${tool} call, so nothing ran. It may not have asked anyone. ${next}`;
    throw new ToolcribError("DENIED", message);
  }

  /** A text says why there is no answer. */
  private async findConsent(asked: AskedCall): Promise<(Consent & { request_id?: string }) | string> {
    const { site } = this.host;
    const { request, effect } = asked;
    if (!this.pass?.covers(effect)) this.pass = takePass(site, asked);
    if (this.pass) return { outcome: "approved", by: "person", request_id: this.pass.id };
    if (!request.approve) return "this client cannot ask one";
    const question = `Allow this call in ${site.workspace}?\n\n${showCall(asked)}`;
    if (question.length > MAX_QUESTION) return "it is too long for a client to show";
    return (await request.approve(question)) ?? "got no answer within ten minutes or before its script ended";
  }
}
