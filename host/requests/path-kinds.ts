import { isUtf8 } from "node:buffer";
import { rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { peek } from "../../registry/links.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { identityOf } from "../../registry/watch.ts";
import { validate } from "../../schemas/validation.ts";
import { spellBytes } from "../../text/bytes.ts";
import { putBack } from "../../workspace/put-back.ts";
import { type Entry, takeSnapshot } from "../../workspace/snapshot.ts";
import type { RequestKind } from "./kind.ts";
import { readRequests, removeRequest, type StoredRequest } from "./store.ts";

const withPath = z.object({ path: z.string().startsWith("/") });

const quarantined: RequestKind = {
  propose(site, request) {
    const [path, kept] = [pathOf(request), keptPath(site, request.id, pathOf(request))];
    if (!peek(kept)) throw new ToolcribError("NOT_FOUND", `${kept} is gone. Decline the request.`);
    const entries = takeSnapshot(kept);
    return {
      shown: show(path, entries),
      question: "Put it back?",
      apply() {
        putBack(site, path, entries);
        // A process may have gone on writing to it, and what nobody has seen is not thrown away.
        if (show(path, takeSnapshot(kept)) === show(path, entries)) discard(dirname(kept));
        return `${path} is back, and is read-only in every sandbox.`;
      },
    };
  },
  decline: (site, request) => ({
    message: `${pathOf(request)} stays out of the workspace. It is kept as ${keptPath(site, request.id, pathOf(request))}.`,
  }),
};

/** For a path that stayed in the workspace, where a person can take it as it is. */
const inPlace: RequestKind = {
  propose(site, request) {
    const path = pathOf(request);
    const shown = showInPlace(path);
    return {
      shown,
      question: "Accept it?",
      apply() {
        if (showInPlace(path) !== shown)
          throw new ToolcribError("FAILED", `${path} has changed since it was shown. Run approve again.`);
        const declined = readRequests(site).filter((other) => other.status === "declined" && other.path === path);
        for (const other of declined) removeRequest(site, other);
        return `${path} is accepted.`;
      },
    };
  },
  decline(_, request) {
    const [path, identity] = [pathOf(request), identityOf(pathOf(request))];
    if (!identity) return { message: `${path} is gone.` };
    const message = `${path} is left as it is: remove or repair it yourself. Staging it still needs approval.`;
    return { message, keep: { ...request, identity } };
  },
};

export const PATH_KINDS = { quarantined, created: inPlace, changed: inPlace };

/** Where a quarantined path is kept. */
export function keptPath(site: Site, id: string, path: string): string {
  return join(workspaceStateFolder(site), "quarantine", id, basename(path));
}

/** The protected paths that a sandbox may have written, and that no person has accepted or replaced since. */
export function unacceptedPaths(site: Site): string[] {
  const paths = readRequests(site).flatMap(({ kind, path, status, identity }) => {
    if ((kind !== "created" && kind !== "changed") || typeof path !== "string") return [];
    return status === "pending" || identity === identityOf(path) ? path : [];
  });
  return [...new Set(paths)];
}

function pathOf(request: StoredRequest): string {
  return validate(withPath, request, `The request ${request.id} is damaged`).path;
}

function showInPlace(path: string): string {
  try {
    return peek(path) ? show(path, takeSnapshot(path)) : `${path} is gone.`;
  } catch (error) {
    if (error instanceof ToolcribError) return error.message;
    throw error;
  }
}

/** Each line of content has a bar in front, so that none can pass for a heading. */
function show(top: string, entries: Entry[]): string {
  const parts = entries.map(({ names, kind, mode, content }) => {
    const name = JSON.stringify([top, ...names.map(spellBytes)].join("/"));
    if (kind === "link") return `${name}: a symlink to ${JSON.stringify(spellBytes(content))}`;
    if (kind !== "file") return `${name}: ${kind === "folder" ? "a folder" : "a pipe or a socket"}`;
    const notes = [`${content.length} bytes`, mode & 0o111 && "executable", !isUtf8(content) && "not UTF-8"];
    const lines = content.length > 0 ? spellBytes(content).replace(/\n$/, "").split("\n") : [];
    return [`${name}: ${notes.filter(Boolean).join(", ")}`, ...lines.map((line) => `| ${line}`)].join("\n");
  });
  return parts.join("\n");
}

function discard(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // A folder in it is read-only. The copy does no harm.
  }
}
