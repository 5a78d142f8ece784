import { createHash } from "node:crypto";
import type { Caller } from "../../host/request.ts";
import { proposeApproval } from "../../host/requests/answer.ts";
import type { Proposal } from "../../host/requests/kind.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";

/** A request as `toolcrib approve` would show it. */
export interface Review {
  shown: string;
  /** Comes back with the approval, which holds only for what was shown. */
  seal: string;
  /** Approving it makes a grant, for which the person chooses a scope. */
  grants: boolean;
}

export const PERSON: Caller = { gateway: "dashboard" };
const MAX_SHOWN = 250_000;

export function reviewRequest(site: Site, id: string): { review: Review; apply: Proposal["apply"] } {
  const { shown, apply, grants = false } = proposeApproval(site, id, PERSON);
  if (shown.length > MAX_SHOWN)
    throw new ToolcribError("INVALID_ARGUMENT", `It is too long for this page. Read it with: toolcrib approve ${id}`);
  return { review: { shown, seal: createHash("sha256").update(shown).digest("hex"), grants }, apply };
}
