import { messageOf } from "../../../protocol/errors.ts";
import type { ShownGrant } from "../grants.ts";
import { actionButton, commandToCopy, inControl } from "./action.ts";
import { ask } from "./api.ts";
import { card, element, fill, styled } from "./dom.ts";
import { formatMoment } from "./entry.ts";

const EMPTY = "Nothing is granted here. “toolcrib init” proposes what this project needs.";
let drawn = "";

export async function showGrants(view: HTMLElement): Promise<void> {
  const grants = await ask<ShownGrant[]>("grants").catch(messageOf);
  if (JSON.stringify(grants) === drawn) return;
  drawn = JSON.stringify(grants);
  fill(
    view,
    typeof grants === "string" ? styled("p", "problem", grants) : card("Grants", grants.map(grantView), EMPTY),
  );
}

function grantView({
  id,
  toolbox,
  words,
  scope,
  time,
  until,
  last_used,
  warning,
  revoke,
  file,
}: ShownGrant): HTMLElement {
  const times = Object.entries({ since: time, until, "last used": last_used }).flatMap(([label, moment]) =>
    moment ? `${label} ${formatMoment(Date.parse(moment))}` : [],
  );
  const action = revoke && (inControl ? actionButton("Revoke", "revoke", { id }) : commandToCopy(revoke));
  const what = element("span", {}, element("strong", {}, toolbox), " ", element("code", {}, words));
  return styled(
    "div",
    "grant",
    styled(
      "p",
      "line",
      styled("span", "badge", scope),
      what,
      styled("span", "quiet", times.join(" · ")),
      action || styled("span", "quiet", `To change it, edit ${file}`),
    ),
    warning && styled("p", "problem", warning),
  );
}
