import { ToolcribError } from "../../protocol/errors.ts";
import type { Site } from "../../registry/site.ts";
import type { NewEntry } from "../audit/entry.ts";
import { AuditTrail } from "../audit/trail.ts";
import type { Caller } from "../request.ts";
import { ACCESS_KINDS } from "./access.ts";
import { callKind } from "./calls.ts";
import type { Proposal, RequestKind } from "./kind.ts";
import { requestEntry } from "./leave.ts";
import { PATH_KINDS } from "./path-kinds.ts";
import { findPending, REQUEST_VERSION, removeRequest, type StoredRequest, saveRequest } from "./store.ts";

// Only a person's answer comes here: a command, the dashboard, or their client's form. No tool or script leads to this file.

const KINDS = new Map<string, RequestKind>(Object.entries({ ...PATH_KINDS, ...ACCESS_KINDS, call: callKind }));

export function proposeApproval(anySite: Site, id: string, caller: Caller): Proposal & { request: StoredRequest } {
  const { site, request, kind } = open(anySite, id);
  const proposal = kind.propose(site, request);
  const apply: Proposal["apply"] = (scope) => {
    // Someone else may have answered it while this person was reading.
    findPending(site, id);
    const message = proposal.apply(scope);
    if (proposal.keep) saveRequest(site, { ...proposal.keep(), status: "approved" });
    else removeRequest(site, request);
    record(site, { ...requestEntry(request, "approved"), caller, message });
    return message;
  };
  return { ...proposal, request, apply };
}

export function declineRequest(anySite: Site, id: string, caller: Caller): string {
  const { site, request, kind } = open(anySite, id);
  const { message, keep } = kind.decline(site, request);
  if (keep) saveRequest(site, { ...keep, status: "declined" });
  else removeRequest(site, request);
  record(site, { ...requestEntry(request, "declined"), caller, message });
  return message;
}

function open(anySite: Site, id: string): { site: Site; request: StoredRequest; kind: RequestKind } {
  const request = findPending(anySite, id);
  const kind = request.v === REQUEST_VERSION ? KINDS.get(request.kind) : undefined;
  if (kind) return { site: { ...anySite, workspace: request.workspace }, request, kind };
  throw new ToolcribError("FAILED", `The request ${id} comes from a newer toolcrib. Answer it with that version.`);
}

function record(site: Site, entry: NewEntry): void {
  const audit = new AuditTrail(site, () => []);
  audit.write(entry);
  audit.close();
}
