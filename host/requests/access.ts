import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { type Extent, isInForce, makeGrant } from "../../registry/grants/change.ts";
import type { Grant } from "../../registry/grants/grant.ts";
import { riskOf } from "../../registry/grants/risks.ts";
import { followLinks } from "../../registry/links.ts";
import { loadRegistry, type Registry } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { parseHostPattern } from "../../sandbox-profiles/hosts.ts";
import { validate } from "../../schemas/validation.ts";
import type { Remark } from "../../supervisor/run.ts";
import { escapeInvisible } from "../../text/invisible.ts";
import type { RequestKind } from "./kind.ts";
import { type Leaving, leaveRequest } from "./leave.ts";
import { readRequests, removeRequest, type StoredRequest } from "./store.ts";

const HOUR_MS = 3_600_000;
const VERBS = {
  allow_hosts: "connect to",
  host_ports: "reach this machine's port",
  read_paths: "read",
  write_paths: "write",
  devices: "use the device",
};

/** `toolboxes` are the server's `--toolboxes`, without which its toolbox may be unknown. */
const fields = z.object({
  grant: z.object({ key: z.enum(Object.keys(VERBS) as (keyof typeof VERBS)[]), value: z.union([z.string(), z.int()]) }),
  toolboxes: z.array(z.string()),
});

const accessKind: RequestKind = {
  propose(anySite, request) {
    const { grant: wanted, toolboxes } = validate(fields, request, `The request ${request.id} is damaged`);
    const site = { ...anySite, incidental: false, toolboxFolders: toolboxes };
    const grant: Grant = { toolbox: request.toolbox, ...wanted };
    const registry = loadRegistry(site);
    const risk = riskOf(site, registry, grant);
    const isHost = wanted.key === "allow_hosts";
    const ports = isHost && !parseHostPattern(String(wanted.value))?.port ? ", on any port" : "";
    const what = `${grant.toolbox} ${VERBS[wanted.key]} ${wanted.value}`;
    const lines = [
      `This lets every program in ${what}${ports}.`,
      isHost
        ? "They can send it whatever they can read."
        : "A script's output named it, and a script can name anything.",
      `It was blocked in ${site.workspace}.`,
      ...(risk ? [`Warning: ${risk}`] : []),
    ];
    return {
      shown: escapeInvisible(lines.join("\n")),
      question: "Grant it?",
      grants: true,
      apply(scope = "hour") {
        if (request.kind === "path") checkPath(String(wanted.value));
        const extent: Extent =
          typeof scope === "object"
            ? scope
            : { here: scope !== "everywhere", until: scope === "hour" ? new Date(Date.now() + HOUR_MS) : undefined };
        // An end would replace that of a grant which was made meanwhile.
        if (extent.until && isInForce(registry, grant)) return "It is granted already.";
        makeGrant(site, grant, extent);
        const where = extent.here ? `in ${site.workspace}` : "in every workspace";
        return `${what.replace(" ", " can now ")}, ${where}${extent.until ? `, until ${extent.until.toISOString()}` : ""}.`;
      },
    };
  },
  decline: (_, request) => ({
    message: "It stays blocked, and is not asked about again for an hour.",
    keep: { ...request, expires: new Date(Date.now() + HOUR_MS).toISOString() },
  }),
};

export const ACCESS_KINDS = { host: accessKind, path: accessKind };

/** Leaves a request for a denial's grant, and gives the denial as the agent is to hear it. */
export function requestAccess(
  leaving: Leaving,
  toolbox: string,
  { wants: grant, ...remark }: Remark,
): { remark: Remark; request?: StoredRequest } {
  // In a grant these would be a pattern or a variable, and so more than the path that is shown.
  if (!grant || /\*|!\(|\$\{/.test(String(grant.value))) return { remark };
  const summary = escapeInvisible(`${toolbox} wants to ${VERBS[grant.key]} ${grant.value}`);
  const key = JSON.stringify([toolbox, grant.key, grant.value]);
  try {
    const { toolboxFolders: toolboxes } = leaving.site;
    const request = leaveRequest(leaving, { kind: remark.kind, toolbox, summary, key, grant, toolboxes });
    if (!request) return { remark };
    const { id, status } = request;
    if (status === "declined")
      return { remark: { ...remark, message: `The user has declined this. ${remark.message}` } };
    const message = `${remark.message}\nIt also waits as a request: toolcrib approve ${id}`;
    return { remark: { ...remark, message, request_id: id }, request };
  } catch {
    // The denial has its grant line, and the audit trail reports a folder that cannot be written.
    return { remark };
  }
}

/** Drops the requests for what has been granted in another way. */
export function dropGranted(site: Site, registry: Registry): void {
  for (const request of readRequests(site)) {
    const { grant } = fields.safeParse(request).data ?? {};
    if (!grant || !isInForce(registry, { toolbox: request.toolbox, ...grant })) continue;
    try {
      removeRequest(site, request);
    } catch {
      // It stays listed, and approving it does no harm.
    }
  }
}

function checkPath(path: string): void {
  const { real, exists } = followLinks(path);
  if (!exists) throw new ToolcribError("NOT_FOUND", `${path} does not exist. Create it, and approve again.`);
  if (real !== path)
    throw new ToolcribError("FAILED", `${path} now leads to ${real}. Decline the request, or grant that yourself.`);
}
