import { messageOf } from "../../../protocol/errors.ts";
import { ask } from "./api.ts";
import { element, fill, styled } from "./dom.ts";

/** Whether this is `toolcrib ui --control`. The server decides, and this only chooses what to draw. */
export const inControl = document.documentElement.hasAttribute("data-control");

/** What the last action did. It stays in view when the thing that it acted on has gone. */
export const outcome = element("p", { role: "status", className: "outcome", onclick: () => fill(outcome) });
const OUTCOME_MS = 10_000;
let timer = 0;

/** Fired on `window` after each action. */
export const ACTED = "acted";

export function actionButton(label: string, route: string, body: object, onFailure?: () => void): HTMLButtonElement {
  const button = element("button", {}, label);
  button.onclick = async () => {
    button.disabled = true;
    const [tone, message] = await ask<{ message: string }>(route, JSON.stringify(body)).then(
      (answer) => ["ok", answer.message],
      (error) => ["denied", messageOf(error)],
    );
    button.disabled = false;
    outcome.className = `outcome ${tone}`;
    fill(outcome, message);
    clearTimeout(timer);
    if (tone === "ok") timer = window.setTimeout(() => fill(outcome), OUTCOME_MS);
    else onFailure?.();
    dispatchEvent(new Event(ACTED));
  };
  return button;
}

export function commandToCopy(command: string): HTMLElement {
  const code = element("code", {}, command);
  const button = element("button", { ariaLabel: `Copy ${command}` }, "Copy");
  button.onclick = () =>
    navigator.clipboard.writeText(command).then(
      () => fill(button, "Copied"),
      () => getSelection()?.selectAllChildren(code),
    );
  return styled("span", "command", code, button);
}
