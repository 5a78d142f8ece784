import { SCOPE_LABELS, SCOPES, type Scope } from "../../../host/requests/scopes.ts";
import { messageOf } from "../../../protocol/errors.ts";
import type { Now } from "../now.ts";
import type { Review } from "../review.ts";
import { actionButton, commandToCopy, inControl } from "./action.ts";
import { ask } from "./api.ts";
import { element, fill, styled, updateList } from "./dom.ts";
import { formatTime } from "./entry.ts";

type Request = Now["requests"][number];

/** A button that has just moved under the pointer must not take a click that was meant for another. */
const STEADY_MS = 700;

export function waitingView(): { view: HTMLElement; update(now: Now): void } {
  const heading = element("h2");
  const list = element("div", { role: "list" });
  const others = styled("p", "quiet");
  const view = element("section", { className: "card waiting", hidden: true }, heading, list, others);
  let timer = 0;
  const steady = (): void => {
    list.classList.add("moving");
    clearTimeout(timer);
    timer = window.setTimeout(() => list.classList.remove("moving"), STEADY_MS);
  };
  new ResizeObserver(steady).observe(list);
  const update = ({ requests, elsewhere }: Now): void => {
    steady();
    document.title = requests.length > 0 ? `(${requests.length}) toolcrib` : "toolcrib";
    view.hidden = requests.length + elsewhere === 0;
    fill(heading, requests.length > 0 ? `Waiting for you (${requests.length})` : "Nothing waits here");
    fill(others, elsewhere > 0 ? `Other workspaces have ${elsewhere}: toolcrib pending --all` : undefined);
    updateList(list, requests, ({ id }) => `request-${id}`, requestView);
  };
  return { view, update };
}

function requestView({ id, kind, time, summary }: Request): HTMLElement {
  const shown = element("pre", { tabIndex: 0 });
  const more = styled("p", "problem");
  const answers = styled("div", "bar");
  const title = styled("p", "title", styled("span", "badge", kind), element("strong", {}, summary));
  title.append(element("time", { dateTime: time, title: time }, formatTime(time)));
  const view = element("article", { role: "listitem", className: "refused" }, title, shown, more, answers);
  let drawn: string | undefined;

  async function load(): Promise<void> {
    const review = await ask<Review>(`request?id=${id}`).catch(messageOf);
    const [text, readable] = typeof review === "string" ? [review, undefined] : [review.shown, review];
    if (text === drawn) return;
    drawn = text;
    fill(shown, text);
    // A browser may hide the scroll bar.
    fill(more, shown.scrollHeight > shown.clientHeight ? "This is long. Scroll in it to read all of it." : undefined);
    fill(answers, ...(inControl ? buttons(id, readable, load) : commands(id)));
  }

  void load();
  return view;
}

function buttons(id: string, review: Review | undefined, reload: () => void): HTMLElement[] {
  const decline = actionButton("Decline", "decline", { id });
  if (!review) return [decline];
  const approve = (scope?: Scope): HTMLElement =>
    actionButton(scope ? SCOPE_LABELS[scope] : "Approve", "approve", { id, seal: review.seal, scope }, reload);
  const approvals = review.grants ? SCOPES.map(approve) : [approve()];
  approvals[0]?.classList.add("primary");
  return [...approvals, decline];
}

function commands(id: string): HTMLElement[] {
  return ["approve", "decline"].map((verb) => commandToCopy(`toolcrib ${verb} ${id}`));
}
