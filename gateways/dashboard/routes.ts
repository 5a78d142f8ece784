import type { IncomingMessage } from "node:http";
import type { Host } from "../../host/host.ts";
import { type PolicyReport, reportPolicies } from "../../planner/report.ts";
import type { ToolSpec } from "../../protocol/wire.ts";
import type { Site } from "../../registry/site.ts";
import { type Activity, describeActivity } from "./activity.ts";
import { AuditIndex } from "./audit-index.ts";
import { readText } from "./body.ts";
import { describeChanges } from "./changes.ts";
import { describeGrants } from "./grants.ts";
import { describeNow } from "./now.ts";
import { reviewRequest } from "./review.ts";

export interface Overview {
  workspace: string;
  toolboxes: PolicyReport[];
  disabled: string[];
  tools: ToolSpec[];
  /** Why the manifests on disk are not in force. */
  problem?: string;
}

type Route = (query: URLSearchParams, request: IncomingMessage) => Promise<unknown>;

/** All that the page can ask. No route calls a tool or changes a policy. */
export function createRoutes(host: Host): Map<string, Route> {
  const audit = new AuditIndex(host.site);
  return new Map<string, Route>([
    ["GET /api/overview", () => overview(host)],
    ["GET /api/activity", activityRoute(host.site, audit)],
    ["GET /api/now", async () => describeNow(host.site, audit.rows())],
    ["GET /api/grants", async () => describeGrants(host)],
    ["GET /api/request", async (query) => reviewRequest(host.site, query.get("id") ?? "").review],
    ["GET /api/changes", (query) => describeChanges(host.undo, query.get("id") ?? "")],
    ["POST /api/explain", async (_, request) => (await host.explain([await readText(request, "script")]))[0]],
  ]);
}

/** The page asks the same thing again and again, and mostly nothing has happened in between. */
function activityRoute(site: Site, audit: AuditIndex): Route {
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
