import { messageOf } from "../../../protocol/errors.ts";
import type { Overview } from "../routes.ts";
import { activityView } from "./activity.ts";
import { ask } from "./api.ts";
import { element, fill, styled } from "./dom.ts";
import { explainView } from "./explain.ts";
import { toolboxesView } from "./toolboxes.ts";
import { toolsView } from "./tools.ts";

const views = { Activity: activityView(), Toolboxes: element("div"), Tools: element("div"), Explain: explainView() };
const pages = Object.entries(views).map(([title, view]) => ({
  view,
  link: element("a", { href: `#${title.toLowerCase()}` }, title),
}));
const workspace = styled("code", "quiet subject");
const problem = element("p", { role: "alert", className: "problem" });
const main = element("main");
let drawn = "";

function toggleTheme(): void {
  const { dataset } = document.documentElement;
  const dark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = dark ? "light" : "dark";
}

/** Policies change with each grant, so they are read again whenever the user turns to a view. */
async function showView(): Promise<void> {
  const current = pages.find(({ link }) => link.hash === location.hash) ?? pages[0];
  for (const page of pages) page.link.ariaCurrent = page === current ? "page" : null;
  fill(main, current?.view);
  await loadOverview();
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
document.body.append(element("header", {}, element("h1", {}, "toolcrib"), navigation, workspace, theme), problem, main);
addEventListener("hashchange", showView);
addEventListener("focus", loadOverview);
void showView();
