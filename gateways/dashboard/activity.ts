import type { AuditEntry } from "../../host/audit/entry.ts";
import { literalSource } from "../../text/literal-source.ts";
import type { Kind, Row } from "./audit-index.ts";
import { drawTimeline, type Timeline } from "./timeline.ts";

export interface Shown {
  id: number;
  kind: Kind;
  entry: AuditEntry;
  /** For a script: its last commands, oldest first, and how many came before them. */
  nested?: { shown: Shown[]; earlier: number };
}

export interface ToolCounts {
  tool: string;
  calls: number;
  refused: number;
  denied: number;
  /** With a non-zero exit status. */
  failed: number;
  errors: number;
  median_ms?: number;
  p95_ms?: number;
}

export interface Activity {
  workspace: string;
  /** Lines in scope, before the other filters. */
  total: number;
  matching: number;
  /** Newest first, and without the lines that are nested under another. */
  shown: Shown[];
  /** Rows past the shown ones. */
  older: number;
  toolboxes: string[];
  tools: ToolCounts[];
  last_errors: Shown[];
  timeline?: Timeline;
}

const PAGE = 100;
const MAX_NESTED = 50;
/** A caller can name any tool, so the names in the trail have no bound of their own. */
const MAX_NAMES = 200;

/** The query's keys are `all` (workspaces), `kind`, `toolbox`, `text` and `before` (an id, for older lines). */
export function describeActivity(rows: Row[], workspace: string, query: URLSearchParams): Activity {
  const inScope = query.get("all") ? rows : rows.filter((row) => row.workspace === workspace);
  const [kind, toolbox] = [query.get("kind"), query.get("toolbox")];
  // The search runs over the JSON line, so the text is spelled as JSON spells it.
  const text = JSON.stringify(query.get("text") ?? "").slice(1, -1);
  const pattern = new RegExp(literalSource(text), "i");
  const matching = inScope.filter(
    (row) => (!kind || row.kind === kind) && (!toolbox || row.toolbox === toolbox) && pattern.test(row.line),
  );
  const before = Number(query.get("before") || Number.POSITIVE_INFINITY);
  const { tops, commands } = nest(inScope, matching);
  const upToPage = tops.filter(({ id }) => id < before);
  const lastErrors = new Map(inScope.filter((row) => row.kind === "error").map((row) => [row.toolbox, row]));
  return {
    workspace,
    total: inScope.length,
    matching: matching.length,
    shown: upToPage
      .slice(-PAGE)
      .reverse()
      .map((row) => withCommands(row, commands.get(row))),
    older: Math.max(0, upToPage.length - PAGE),
    toolboxes: [...new Set(inScope.map((row) => row.toolbox ?? ""))].filter(Boolean).slice(0, MAX_NAMES).sort(),
    tools: countTools(inScope),
    last_errors: [...lastErrors.values()].slice(0, MAX_NAMES).map(show),
    timeline: drawTimeline(inScope),
  };
}

/**
 * Puts each command under the last line of its script: the call's end, or its start as a job. A script that matches has
 * all of its commands, and one that does not is there for those that do.
 */
function nest(inScope: Row[], matching: Row[]): { tops: Row[]; commands: Map<Row, Row[]> } {
  const parents = new Set(inScope.map((row) => row.parent_id).filter(Boolean));
  const scripts = new Map(inScope.filter((row) => parents.has(row.call_id)).map((row) => [row.call_id, row]));
  const matches = new Set(matching);
  const commands = new Map<Row, Row[]>();
  for (const row of inScope) {
    const script = scripts.get(row.parent_id);
    if (script && (matches.has(row) || matches.has(script)) && !commands.get(script)?.push(row))
      commands.set(script, [row]);
  }
  const tops = inScope.filter((row) => commands.has(row) || (matches.has(row) && !scripts.has(row.parent_id)));
  return { tops, commands };
}

function withCommands(row: Row, commands: Row[] = []): Shown {
  const shown = commands.slice(-MAX_NESTED).map(show);
  return { ...show(row), nested: shown.length > 0 ? { shown, earlier: commands.length - shown.length } : undefined };
}

function show({ id, kind, line }: Row): Shown {
  return { id, kind, entry: JSON.parse(line) };
}

function countTools(rows: Row[]): ToolCounts[] {
  const byTool = new Map<string, Row[]>();
  for (const row of rows) {
    if (!row.tool || (row.event !== "call" && row.event !== "refusal")) continue;
    if (!byTool.has(row.tool)) byTool.set(row.tool, []);
    byTool.get(row.tool)?.push(row);
  }
  const busiest = [...byTool].sort(([, a], [, b]) => b.length - a.length).slice(0, MAX_NAMES);
  return busiest.map(([tool, calls]) => {
    const count = (kind: Kind): number => calls.filter((call) => call.kind === kind).length;
    const times = Float64Array.from(calls.map((call) => call.duration_ms).filter((ms) => ms !== undefined)).sort();
    const rank = (share: number): number | undefined => times[Math.ceil(times.length * share) - 1];
    const counts = {
      calls: calls.length,
      refused: count("refused"),
      denied: count("denied"),
      failed: count("failed"),
      errors: count("error"),
    };
    return { tool, ...counts, median_ms: rank(0.5), p95_ms: rank(0.95) };
  });
}
