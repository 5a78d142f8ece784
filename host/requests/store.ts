import { randomBytes } from "node:crypto";
import { mkdirSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { systemCode, ToolcribError } from "../../protocol/errors.ts";
import { replaceFile } from "../../registry/edit-grants.ts";
import { entriesOf, readSmallFile } from "../../registry/links.ts";
import { type Site, workspaceStateFolder } from "../../registry/site.ts";
import { isInside } from "../../system/paths.ts";

// The one list of all that waits on a person. Each request is a file, so that servers and commands never overwrite each
// other's. It lies in the state folder, which no sandbox sees.

export const REQUEST_VERSION = 1;

/** Every kind has these. A kind adds its own fields, and one that this version does not know is still listed. */
const requestSchema = z.looseObject({
  v: z.number(),
  id: z.string().regex(/^[0-9a-f]{8}$/),
  kind: z.string(),
  time: z.string(),
  workspace: z.string(),
  /** An answered request stays only while its kind has a use for it. */
  status: z.enum(["pending", "declined", "approved"]),
  expires: z.string().optional(),
  toolbox: z.string(),
  /** For people. */
  summary: z.string(),
});

export type StoredRequest = z.output<typeof requestSchema>;

export interface NewRequest extends Pick<StoredRequest, "kind" | "toolbox" | "summary"> {
  id?: string;
  [field: string]: unknown;
}

export function newRequestId(): string {
  return randomBytes(4).toString("hex");
}

export function addRequest(site: Site, { id = newRequestId(), ...fields }: NewRequest): StoredRequest {
  const time = new Date().toISOString();
  const request: StoredRequest = {
    v: REQUEST_VERSION,
    id,
    time,
    workspace: site.workspace,
    status: "pending",
    ...fields,
  };
  saveRequest(site, request);
  return request;
}

export function saveRequest(site: Site, request: StoredRequest): void {
  mkdirSync(folderOf(site), { recursive: true, mode: 0o700 });
  replaceFile(join(folderOf(site), `${request.id}.json`), `${JSON.stringify(request)}\n`);
}

/** Returns whether it was still there. */
export function removeRequest(site: Site, { id }: StoredRequest): boolean {
  try {
    unlinkSync(join(folderOf(site), `${id}.json`));
    return true;
  } catch (error) {
    if (systemCode(error) === "ENOENT") return false;
    throw error;
  }
}

/** This workspace's, oldest first, answered ones too. */
export function readRequests(site: Site): StoredRequest[] {
  return readFolders([folderOf(site)]);
}

/** Those that wait, in every workspace. */
function allPending({ stateFolder }: Site): StoredRequest[] {
  const workspaces = join(stateFolder, "workspaces");
  const folders = entriesOf(workspaces).map((name) => join(workspaces, name, "requests"));
  return readFolders(folders).filter(({ status }) => status === "pending");
}

/** Those that wait, by whether the site's folder lies in their workspace. */
export function pendingFor(site: Site): Record<"here" | "elsewhere", StoredRequest[]> {
  const all = allPending(site);
  const here = all.filter(({ workspace }) => site.incidental || isInside(site.workspace, workspace));
  return { here, elsewhere: all.filter((request) => !here.includes(request)) };
}

export function findPending(site: Site, id: string): StoredRequest {
  const request = allPending(site).find((candidate) => candidate.id === id);
  if (request) return request;
  throw new ToolcribError("NOT_FOUND", `No request ${JSON.stringify(id)} is waiting. List them with: toolcrib pending`);
}

function readFolders(folders: string[]): StoredRequest[] {
  return folders
    .flatMap((folder) => entriesOf(folder).map((name) => join(folder, name)))
    .flatMap((file) => (file.endsWith(".json") && readUnexpired(file)) || [])
    .sort((a, b) => a.time.localeCompare(b.time));
}

function readUnexpired(file: string): StoredRequest | undefined {
  const request = parse(readSmallFile(file));
  if (!request?.expires || Date.parse(request.expires) > Date.now()) return request;
  try {
    unlinkSync(file);
  } catch {
    // Another reader was first, or the folder is read-only. It has ended either way.
  }
  return undefined;
}

function parse(text = ""): StoredRequest | undefined {
  try {
    return requestSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function folderOf(site: Site): string {
  return join(workspaceStateFolder(site), "requests");
}
