import { createHash } from "node:crypto";
import { z } from "zod";
import { messageOf } from "../../protocol/errors.ts";
import { isFields } from "../../protocol/wire.ts";
import type { Site } from "../../registry/site.ts";
import { validate } from "../../schemas/validation.ts";
import { escapeInvisible } from "../../text/invisible.ts";
import { redact } from "../audit/redact.ts";
import { type CallRequest, callerKey } from "../request.ts";
import type { RequestKind } from "./kind.ts";
import { type Leaving, leaveRequest } from "./leave.ts";
import { readRequests, removeRequest, type StoredRequest } from "./store.ts";

/** One question about a call. */
export interface AskedCall {
  toolbox: string;
  tool: string;
  request: Pick<CallRequest, "arguments" | "caller" | "approve">;
  /** What will happen, in the toolbox's words. It can be empty. */
  effect: string;
}

/** An approved request, once a call has taken it. */
export interface Pass {
  id: string;
  covers(effect: string): boolean;
}

const PASS_MS = 3_600_000;
const MAX_SHOWN = 200_000;
const MAX_SUMMARY = 200;

/** `call` and `effects` are digests. */
const fields = z.object({ call: z.string(), effects: z.array(z.string()), shown: z.string() });

export const callKind: RequestKind = {
  propose: (_, request) => ({
    shown: validate(fields, request, `The request ${request.id} is damaged`).shown,
    question: "Let this call pass once?",
    apply: () => "The same call now passes once, within an hour. Tell the agent to make it again.",
    keep: (): StoredRequest => ({ ...request, expires: new Date(Date.now() + PASS_MS).toISOString() }),
  }),
  decline: () => ({ message: "The call does not run." }),
};

export function showCall({ tool, request, effect }: AskedCall): string {
  return escapeInvisible(`${effect && `${effect}\n\n`}${tool} ${JSON.stringify(request.arguments, undefined, 2)}`);
}

/** Returns what to tell the agent. The answers that the call had `earlier` go with it, since it will need them again. */
export function leaveCallRequest(leaving: Leaving, asked: AskedCall, earlier: string[]): string {
  const { toolbox, tool, request, effect } = asked;
  const shown = showCall(asked);
  if (shown.length > MAX_SHOWN) return "Make the call shorter, so that a person can read it.";
  const gist = effect.split("\n", 1)[0] || JSON.stringify(redact(request.arguments, []));
  const summary = escapeInvisible(`${tool}: ${gist}`).slice(0, MAX_SUMMARY).toWellFormed();
  const [call, effects] = [callDigest(asked), [...earlier, effect].map(digest)];
  try {
    const left = leaveRequest(leaving, {
      kind: "call",
      toolbox,
      summary,
      key: digest([call, effects]),
      call,
      effects,
      shown,
    });
    if (!left) return "Too many calls wait already. Ask the user to answer them: toolcrib pending.";
    return `Ask the user to run "toolcrib approve ${left.id}", then make the same call again.`;
  } catch (error) {
    return `No request could be stored (${messageOf(error)}).`;
  }
}

/** Uses up the approval of this very question. Of two calls that race for it, in any servers, one gets it. */
export function takePass(site: Site, asked: AskedCall): Pass | undefined {
  const call = callDigest(asked);
  for (const request of readRequests(site).toReversed()) {
    const isForCall = request.kind === "call" && request.status === "approved" && request.call === call;
    const effects = (isForCall && fields.safeParse(request).data?.effects) || [];
    const covers = (effect: string): boolean => effects.includes(digest(effect));
    if (covers(asked.effect) && removeRequest(site, request)) return { id: request.id, covers };
  }
  return undefined;
}

/** The same call may come by another gateway, with its arguments in another order, or wait for another time. */
function callDigest({ tool, request }: AskedCall): string {
  const { wait_ms: _, ...given } = request.arguments;
  return digest([tool, given, callerKey({ gateway: "cli", claimed: request.caller.claimed })]);
}

function digest(value: unknown): string {
  const sorted = (_: string, item: unknown): unknown =>
    isFields(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  return createHash("sha256").update(JSON.stringify(value, sorted)).digest("hex");
}
