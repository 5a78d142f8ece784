import type { IncomingMessage } from "node:http";
import type { Host } from "../../host/host.ts";
import { type PolicyReport, reportPolicies } from "../../planner/report.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import type { ToolSpec } from "../../protocol/wire.ts";
import type { Site } from "../../registry/site.ts";
import { type Activity, describeActivity } from "./activity.ts";
import { AuditIndex } from "./audit-index.ts";

export interface Overview {
  workspace: string;
  toolboxes: PolicyReport[];
  disabled: string[];
  tools: ToolSpec[];
  /** Why the manifests on disk are not in force. */
  problem?: string;
}

type Route = (query: URLSearchParams, request: IncomingMessage) => Promise<unknown>;

const MAX_SCRIPT_BYTES = 1024 * 1024;

/** All that the page can ask. No route calls a tool or changes a policy. */
export function createRoutes(host: Host): Map<string, Route> {
  return new Map<string, Route>([
    ["GET /api/overview", () => overview(host)],
    ["GET /api/activity", activityRoute(host.site)],
    ["POST /api/explain", async (_, request) => (await host.explain([await readScript(request)]))[0]],
  ]);
}

/** The page asks the same thing again and again, and mostly nothing has happened in between. */
function activityRoute(site: Site): Route {
  const audit = new AuditIndex(site);
  let last: { key: string; answer: Activity } | undefined;
  return async (query) => {
    const rows = audit.rows();
    const key = `${rows.length} ${rows.at(-1)?.id} ${query}`;
    if (last?.key !== key) last = { key, answer: describeActivity(rows, site.workspace, query) };
    return last.answer;
  };
}

async function overview(host: Host): Promise<Overview> {
  const planning = host.planning();
  const { site, registry } = planning;
  const [toolboxes, tools] = await Promise.all([reportPolicies(planning), host.tools()]);
  const disabled = registry.disabled.map(({ name }) => name);
  return { workspace: site.workspace, toolboxes, disabled, tools, problem: host.registry.problem };
}

async function readScript(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_SCRIPT_BYTES) chunks.push(chunk);
  }
  if (size > MAX_SCRIPT_BYTES) throw new ToolcribError("INVALID_ARGUMENT", "The script is over 1 MiB. Send less.");
  return Buffer.concat(chunks).toString();
}
