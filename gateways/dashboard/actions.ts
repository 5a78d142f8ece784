import type { IncomingMessage } from "node:http";
import { z } from "zod";
import type { Host } from "../../host/host.ts";
import { declineRequest } from "../../host/requests/answer.ts";
import { SCOPES } from "../../host/requests/scopes.ts";
import { undoByPerson } from "../../host/undo/by-person.ts";
import { chooseCheckpoint } from "../../host/undo/choose.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import { readJson } from "./body.ts";
import { describeSkips } from "./changes.ts";
import { revokeShown } from "./grants.ts";
import { PERSON, reviewRequest } from "./review.ts";

/** Says what it did. */
type Action = (host: Host, request: IncomingMessage) => Promise<string>;

const byId = z.object({ id: z.string() });
const approval = byId.extend({ seal: z.string(), scope: z.enum(SCOPES).optional() });

/** What the page can do with `--control`. Each is what the command of that name does, and is audited like it. */
export const ACTIONS = new Map<string, Action>([
  ["POST /api/approve", approve],
  ["POST /api/decline", async ({ site }, request) => declineRequest(site, (await readJson(request, byId)).id, PERSON)],
  ["POST /api/revoke", async (host, request) => revokeShown(host, (await readJson(request, byId)).id)],
  ["POST /api/undo", undo],
]);

async function approve({ site }: Host, request: IncomingMessage): Promise<string> {
  const { id, seal, scope } = await readJson(request, approval);
  const { review, apply } = reviewRequest(site, id);
  if (review.seal === seal) return apply(scope);
  throw new ToolcribError("INVALID_ARGUMENT", "It has changed since it was shown. Read it again.");
}

async function undo(host: Host, request: IncomingMessage): Promise<string> {
  const chosen = chooseCheckpoint(host.undo, await readJson(request, byId));
  const { value, gap, failure } = await undoByPerson(host, chosen, { caller: PERSON });
  const left = describeSkips(host.undo, value.skipped).map((line) => `Left alone: ${line}`);
  const done = `Took back ${value.steps.length} of ${value.steps.length + value.skipped.length} paths.`;
  return [done, ...left, gap, failure].filter(Boolean).join("\n");
}
