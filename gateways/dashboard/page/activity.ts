import { messageOf } from "../../../protocol/errors.ts";
import type { Activity, Shown } from "../activity.ts";
import { ask } from "./api.ts";
import { countsView } from "./counts.ts";
import { element, fill, styled } from "./dom.ts";
import { entryView } from "./entry.ts";
import { createFilters } from "./filters.ts";

const POLL_MS = 1500;
const EMPTY =
  "No calls yet in this workspace. Connect an agent with “toolcrib setup claude”, or try “toolcrib call git_status”. Calls appear here as they happen.";

export function activityView(): HTMLElement {
  const filters = createFilters();
  const status = element("p", { role: "status", className: "quiet" }, "Reading the audit trail…");
  const list = element("ol", { ariaLabel: "Calls" });
  const counts = element("aside");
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
    updateList(list, shown);
    filters.offerToolboxes(answer.toolboxes);
    fill(counts, ...countsView(answer));
    newer.disabled = pages.length === 0;
    older.disabled = answer.older === 0;
  }

  function turn(to: number[]): void {
    pages = to;
    void refresh();
  }

  async function poll(): Promise<void> {
    if (!document.hidden || !drawn) await refresh();
    setTimeout(poll, POLL_MS);
  }

  filters.form.oninput = () => turn([]);
  void poll();
  const bar = styled("div", "bar", status, newer, older);
  return styled("div", "columns", styled("section", "card", filters.form, bar, list), counts);
}

function describe({ total, matching }: Activity, page: number): string {
  if (total === 0) return EMPTY;
  if (matching === 0) return "Nothing matches these filters.";
  const count = `${matching.toLocaleString()} of ${total.toLocaleString()} events`;
  return page === 0 ? `${count}, newest first. Live.` : `${count}, page ${page + 1}.`;
}

/** Rows that stay are left alone, so an open row stays open and keeps the focus. */
function updateList(list: HTMLElement, shown: Shown[]): void {
  const wanted = new Set(shown.map(({ id }) => `event-${id}`));
  for (const row of [...list.children]) if (!wanted.has(row.id)) row.remove();
  for (const [index, item] of shown.entries()) {
    const [id, present] = [`event-${item.id}`, list.children[index] ?? null];
    if (present?.id !== id) list.insertBefore(Object.assign(entryView(item), { id }), present);
  }
}
