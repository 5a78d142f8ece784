import { messageOf } from "../../../protocol/errors.ts";
import type { Now } from "../now.ts";
import type { Overview } from "../routes.ts";
import { ACTED, inControl, outcome } from "./action.ts";
import { activityView } from "./activity.ts";
import { ask } from "./api.ts";
import { element, fill, styled } from "./dom.ts";
import { explainView } from "./explain.ts";
import { showGrants } from "./grants.ts";
import { poll } from "./poll.ts";
import { runningView } from "./running.ts";
import { toolboxesView } from "./toolboxes.ts";
import { toolsView } from "./tools.ts";
import { waitingView } from "./waiting.ts";

const waiting = waitingView();
const running = element("div");
const views = {
  Activity: activityView(running),
  Toolboxes: element("div"),
  Grants: element("div"),
  Tools: element("div"),
  Explain: explainView(),
};
const pages = Object.entries(views).map(([title, view]) => ({
  view,
  link: element("a", { href: `#${title.toLowerCase()}` }, title),
}));
const workspace = styled("code", "quiet subject");
const problem = element("p", { role: "alert", className: "problem" });
const view = element("div");
let drawn = "";
let drawnNow = "";

function toggleTheme(): void {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
}

/** Policies change with each grant, so they are read again whenever the user turns to a view. */
async function showView(): Promise<void> {
  const current = pages.find(({ link }) => link.hash === location.hash) ?? pages[0];
  for (const page of pages) page.link.ariaCurrent = page === current ? "page" : null;
  fill(view, current?.view);
  await reload();
}

async function reload(): Promise<void> {
  await Promise.all([loadOverview(), views.Grants.isConnected && showGrants(views.Grants)]);
}

/** Also while the tab is hidden, since its title counts what waits. The activity view says when the server has gone. */
async function loadNow(): Promise<void> {
  const now = await ask<Now>("now").catch(() => undefined);
  if (!now || JSON.stringify(now) === drawnNow) return;
  drawnNow = JSON.stringify(now);
  waiting.update(now);
  fill(running, runningView(now));
}

async function loadOverview(): Promise<void> {
  const overview = await ask<Overview>("overview").catch(messageOf);
  fill(problem, typeof overview === "string" ? overview : overview.problem);
  if (typeof overview === "string" || JSON.stringify(overview) === drawn) return;
  drawn = JSON.stringify(overview);
  fill(workspace, overview.workspace);
  fill(views.Toolboxes, toolboxesView(overview));
  fill(views.Tools, toolsView(overview));
}

const navigation = element("nav", {}, ...pages.map(({ link }) => link));
const theme = element("button", { onclick: toggleTheme }, "Switch theme");
const mode = styled("span", "quiet", inControl ? "In control" : "Read-only");
const header = element("header", {}, element("h1", {}, "toolcrib"), navigation, workspace, mode, theme);
document.body.append(header, problem, element("main", {}, waiting.view, view), outcome);
addEventListener("hashchange", showView);
for (const event of ["focus", ACTED]) addEventListener(event, reload);
poll(loadNow);
void showView();
