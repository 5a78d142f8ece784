import { element } from "./dom.ts";

export interface Filters {
  form: HTMLFormElement;
  query(): URLSearchParams;
  offerToolboxes(names: string[]): void;
}

const KINDS = ["failed", "refused", "denied", "error", "ok"];

export function createFilters(): Filters {
  const option = (value: string, text = value): HTMLOptionElement => element("option", { value }, text);
  const text = element("input", { type: "search", name: "text", placeholder: "Search", ariaLabel: "Search" });
  const kinds = [option("", "Any outcome"), ...KINDS.map((kind) => option(kind))];
  const kind = element("select", { name: "kind", ariaLabel: "Outcome" }, ...kinds);
  const toolbox = element("select", { name: "toolbox", ariaLabel: "Toolbox" }, option("", "Any toolbox"));
  const all = element("label", {}, element("input", { type: "checkbox", name: "all" }), " All workspaces");
  const form = element("form", { onsubmit: (event) => event.preventDefault() }, text, kind, toolbox, all);
  return {
    form,
    query: () => new URLSearchParams([...new FormData(form)].map(([name, value]) => [name, String(value)])),
    offerToolboxes(names) {
      const offered = [...toolbox.options].map(({ value }) => value);
      toolbox.append(...names.filter((name) => !offered.includes(name)).map((name) => option(name)));
    },
  };
}
