import { mkdirSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { messageOf } from "../../protocol/errors.ts";
import { peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import type { Findings } from "../../supervisor/guarding/findings.ts";
import type { Log } from "../../system/log.ts";
import { moveAside } from "../../workspace/move-aside.ts";
import type { AuditTrail } from "../audit/trail.ts";
import { requestEntry } from "./leave.ts";
import { keptPath } from "./path-kinds.ts";
import { addRequest, newRequestId, readRequests, removeRequest, type StoredRequest } from "./store.ts";

interface Recorders {
  site: Site;
  audit: AuditTrail;
  log: Log;
}

/** Turns what the watcher finds into requests for a person, audit entries and lines in the log. */
export function recordFindings({ site, audit, log }: Recorders): Findings {
  const told = new Set<string>();
  const tell = ({ id, summary }: StoredRequest): string => {
    told.add(id);
    return `${summary} Tell the user, who can review it with: toolcrib approve ${id}`;
  };
  const announce = (request: StoredRequest): string => {
    audit.write(requestEntry(request, "pending"));
    log.warn({ toolbox: request.toolbox }, `${request.summary} Review it with: toolcrib approve ${request.id}`);
    return tell(request);
  };
  const ask = (kind: string, path: string, toolbox: string, summary: string): string | undefined => {
    const isSame = (other: StoredRequest): boolean =>
      other.status === "pending" && other.kind === kind && other.path === path;
    try {
      if (readRequests(site).some(isSame)) return undefined;
      return announce(addRequest(site, { kind, toolbox, summary, path }));
    } catch (error) {
      log.error({ toolbox }, `${summary} No request could be stored: ${messageOf(error)}`);
      return `${summary} Tell the user to review it.`;
    }
  };
  return {
    quarantine(path, toolbox, onTrailing) {
      const id = newRequestId();
      const kept = keptPath(site, id, path);
      const summary = `${path} appeared while ${toolbox} had a process running, and was moved to quarantine, because an agent or editor would load it.`;
      // The request comes first, so that a crash leaves no file that nobody knows of.
      const request = addRequest(site, { id, kind: "quarantined", toolbox, summary, path, kept });
      try {
        mkdirSync(dirname(kept), { recursive: true, mode: 0o700 });
        moveAside(path, kept, onTrailing);
      } catch (error) {
        // Part of a folder may have moved.
        if (peek(kept)?.isDirectory()) announce(request);
        else {
          removeRequest(site, request);
          rmSync(dirname(kept), { recursive: true, force: true });
        }
        throw error;
      }
      return announce(request);
    },
    created: (path, toolbox) =>
      ask(
        "created",
        path,
        toolbox,
        `${path} was created while ${toolbox} had a process running. The user's own programs can run code from it, so it is guarded from now on, and staging it needs approval.`,
      ),
    touched: (path, toolbox) =>
      ask(
        "changed",
        path,
        toolbox,
        `${path} was written while its guard was off and ${toolbox} had a process running, so that process may have changed it.`,
      ),
    fromOthers: (sinceMs) =>
      readRequests(site).flatMap((request) => {
        const { id, status, time, path, kept } = request;
        if (told.has(id) || status !== "pending" || Date.parse(time) < sinceMs || typeof path !== "string") return [];
        // A server that loses the race to move a file withdraws its request.
        return typeof kept === "string" && !peek(kept) ? [] : { message: tell(request), path };
      }),
    ended(toolbox, message) {
      audit.write({ event: "guard", toolbox, outcome: "ended", message });
      log.warn({ toolbox }, message);
    },
  };
}
