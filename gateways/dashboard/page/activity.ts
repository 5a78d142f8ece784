import { messageOf } from "../../../protocol/errors.ts";
import type { Activity, Shown } from "../activity.ts";
import { ask } from "./api.ts";
import { countsView } from "./counts.ts";
import { element, fill, styled, updateList } from "./dom.ts";
import { entryView } from "./entry.ts";
import { createFilters } from "./filters.ts";
import { poll } from "./poll.ts";
import { timelineView } from "./timeline.ts";

const EMPTY =
  "No calls yet in this workspace. Connect an agent with “toolcrib setup claude”, or try “toolcrib call git_status”. Calls appear here as they happen.";

export function activityView(running: HTMLElement): HTMLElement {
  const filters = createFilters();
  const status = element("p", { role: "status", className: "quiet" }, "Reading the audit trail…");
  const list = element("ol", { ariaLabel: "Calls" });
  const [timeline, counts] = [element("div"), element("div")];
  const newer = element("button", { disabled: true, onclick: () => turn(pages.slice(0, -1)) }, "Newer");
  const older = element("button", { disabled: true, onclick: () => turn([...pages, shown.at(-1)?.id ?? 0]) }, "Older");
  let shown: Shown[] = [];
  /** For each step back, the id that its page ends before. */
  let pages: number[] = [];
  let asked = 0;
  let drawn = "";

  async function refresh(): Promise<void> {
    const mine = ++asked;
    const query = filters.query();
    query.set("before", String(pages.at(-1) ?? ""));
    const answer = await ask<Activity>(`activity?${query}`).catch(messageOf);
    const state = JSON.stringify([pages, answer]);
    if (mine !== asked || state === drawn) return;
    drawn = state;
    status.className = typeof answer === "string" ? "problem" : "quiet";
    fill(status, typeof answer === "string" ? answer : describe(answer, pages.length));
    if (typeof answer === "string") return;
    shown = answer.shown;
    updateList(list, shown, rowId, (item) => entryView(item, answer.workspace));
    fill(timeline, timelineView(answer.timeline));
    filters.offerToolboxes(answer.toolboxes);
    fill(counts, ...countsView(answer));
    newer.disabled = pages.length === 0;
    older.disabled = answer.older === 0;
  }

  function turn(to: number[]): void {
    pages = to;
    void refresh();
  }

  filters.form.oninput = () => turn([]);
  poll(async () => (document.hidden && drawn ? undefined : refresh()));
  const bar = styled("div", "bar", status, newer, older);
  return styled(
    "div",
    "columns",
    styled("aside", "present", running, timeline),
    styled("section", "card calls", filters.form, bar, list),
    element("aside", {}, counts),
  );
}

/** A job's row is drawn anew when it has run more commands. */
function rowId({ id, nested }: Shown): string {
  return nested ? `event-${id}-${nested.earlier + nested.shown.length}-${nested.shown.at(-1)?.id}` : `event-${id}`;
}

function describe({ total, matching }: Activity, page: number): string {
  if (total === 0) return EMPTY;
  if (matching === 0) return "Nothing matches these filters.";
  const count = `${matching.toLocaleString()} of ${total.toLocaleString()} events`;
  return page === 0 ? `${count}, newest first. Live.` : `${count}, page ${page + 1}.`;
}
