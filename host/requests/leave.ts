import type { Site } from "../../registry/site.ts";
import type { NewEntry } from "../audit/entry.ts";
import type { AuditTrail } from "../audit/trail.ts";
import { addRequest, type NewRequest, readRequests, removeRequest, type StoredRequest } from "./store.ts";

export interface Leaving {
  site: Site;
  audit: AuditTrail;
}

/** Of one kind in one workspace, so that a flood of one kind keeps out no other. */
export const MAX_WAITING = 10;
const LIFE_MS = 24 * 3_600_000;
/** A younger request keeps its place in a full list, since a person may be reading it. */
const SETTLED_MS = 10 * 60_000;

/**
 * Stores a request that an agent can bring about at will. One with the same `key` stands for it, also while it is kept
 * as declined. Nothing means that the list is full.
 */
export function leaveRequest(
  { site, audit }: Leaving,
  wanted: NewRequest & { key: string },
): StoredRequest | undefined {
  const others = readRequests(site).filter(({ kind, status }) => kind === wanted.kind && status !== "approved");
  const same = others.find(({ key }) => key === wanted.key);
  if (same) return same;
  const waiting = others.filter(({ status }) => status === "pending");
  const [oldest] = waiting;
  if (oldest && waiting.length >= MAX_WAITING) {
    if (Date.parse(oldest.time) > Date.now() - SETTLED_MS) return undefined;
    removeRequest(site, oldest);
  }
  const request = addRequest(site, { ...wanted, expires: new Date(Date.now() + LIFE_MS).toISOString() });
  audit.write(requestEntry(request, "pending"));
  return request;
}

export function requestEntry({ id, kind, toolbox, summary }: StoredRequest, outcome: string): NewEntry {
  return { event: "request", toolbox, outcome, request_id: id, request_kind: kind, message: summary };
}
