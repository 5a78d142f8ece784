import { randomUUID } from "node:crypto";
import {
  type InputRequiredResult,
  inputRequired,
  inputResponse,
  type ServerContext,
} from "@modelcontextprotocol/server";
import { AnswerPending, type Caller, type Consent, callerKey, type Manner } from "../../host/request.ts";
import { SCOPE_LABELS, SCOPES } from "../../host/requests/scopes.ts";

/** What the server remembers between showing a question and getting its answer. */
interface Round {
  caller: string;
  question: string;
  /** The questions of this call that were accepted in earlier rounds. */
  accepted: string[];
  expires: number;
}

/** A client in full-access mode accepts a form without fields unseen, so the yes has to be a field. */
const FORM = {
  type: "object" as const,
  properties: { approve: { type: "boolean" as const, title: "Allow this call" } },
  required: ["approve"],
};
const GRANT_FORM = {
  ...FORM,
  properties: {
    approve: { type: "boolean" as const, title: "Allow this" },
    scope: {
      type: "string" as const,
      title: "For how long",
      enum: [...SCOPES],
      enumNames: SCOPES.map((scope) => SCOPE_LABELS[scope]),
      default: SCOPES[0],
    },
  },
};
const YES: Consent = { outcome: "approved", by: "person" };
const EXPIRY_MS = 10 * 60_000;
const MAX_ROUNDS = 1000;
const rounds = new Map<string, Round>();

/**
 * Asks a person through elicitation. The call ends with a question, and comes again with the answer: from the client
 * in the 2026 protocol, and from the SDK in the 2025 one. An answer counts once, and only for the text that was shown,
 * which holds the tool and all of its arguments.
 */
export class Asking {
  /** What to answer after `approve` has thrown. */
  pending?: InputRequiredResult;
  /** The call that this request goes on with, when a script is waiting for its answer. */
  readonly resumes?: string;
  private readonly answers = new Map<string, Consent>();
  private readonly caller: string;
  private readonly clientRetries: boolean;

  constructor({ mcpReq }: ServerContext, caller: Caller) {
    this.caller = callerKey(caller);
    this.clientRetries = mcpReq.envelope !== undefined;
    const state = String(mcpReq.requestState());
    this.resumes = state.split("/")[1];
    const round = rounds.get(state);
    if (round?.caller !== this.caller) return;
    rounds.delete(state);
    const response = inputResponse(mcpReq.inputResponses, "approval");
    if (round.expires < Date.now() || response.kind !== "elicit") return;
    for (const question of round.accepted) this.answers.set(question, YES);
    this.answers.set(round.question, consentOf(response.action, response.content ?? {}));
  }

  async approve(question: string, { resume, grants }: Manner = {}): Promise<Consent> {
    const answer = this.answers.get(question);
    if (answer !== undefined) return answer;
    const state = resume ? `${randomUUID()}/${resume}` : randomUUID();
    const accepted = [...this.answers].flatMap(([asked, { outcome }]) => (outcome === "approved" ? [asked] : []));
    rounds.set(state, { caller: this.caller, question, accepted, expires: Date.now() + EXPIRY_MS });
    for (const old of rounds.keys()) if (rounds.size > MAX_ROUNDS) rounds.delete(old);
    const approval = inputRequired.elicit({ message: question, requestedSchema: grants ? GRANT_FORM : FORM });
    this.pending = inputRequired({ inputRequests: { approval }, requestState: state });
    throw new AnswerPending(this.clientRetries);
  }
}

function consentOf(action: string, { approve, scope: chosen }: Record<string, unknown>): Consent {
  const scope = SCOPES.find((known) => known === chosen);
  if (action === "accept" && typeof approve === "boolean")
    return { outcome: approve ? "approved" : "declined", by: "person", scope };
  return { outcome: action === "accept" ? "unanswered" : "declined", by: "client" };
}
