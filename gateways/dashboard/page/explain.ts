import type { Explanation } from "../../../host/explain.ts";
import { messageOf } from "../../../protocol/errors.ts";
import { ask } from "./api.ts";
import { element, fill, styled } from "./dom.ts";

const KINDS = { allow: "ok", refuse: "refused", invalid: "error" };

export function explainView(): HTMLElement {
  const placeholder = "git add -A && git commit -m done";
  const script = element("textarea", { rows: 6, spellcheck: false, placeholder, ariaLabel: "Script" });
  const result = element("div", { role: "status" });
  const button = element("button", { onclick: explain }, "Explain");
  script.onkeydown = ({ key, ctrlKey, metaKey }) => {
    if (key === "Enter" && (ctrlKey || metaKey)) button.click();
  };

  async function explain(): Promise<void> {
    try {
      const { verdict, message = "bash_run would run this script." } = await ask<Explanation>("explain", script.value);
      fill(result, styled("p", KINDS[verdict], styled("span", "badge", verdict)), element("pre", {}, message));
    } catch (error) {
      fill(result, styled("p", "problem", messageOf(error)));
    }
  }

  const hint = styled("p", "quiet", "What would bash_run decide about a script? Nothing runs. Ctrl+Enter asks.");
  return styled("section", "card", hint, script, button, result);
}
