import { flatName, formatCall } from "../../../protocol/names.ts";
import { describeFields } from "../../../protocol/tool-spec.ts";
import type { Fields, ToolSpec } from "../../../protocol/wire.ts";
import type { Overview } from "../routes.ts";
import { element, styled, table } from "./dom.ts";

export function toolsView({ tools }: Overview): HTMLElement {
  const empty = styled("p", "quiet", "No toolbox offers a tool. “toolcrib doctor” says why.");
  return styled("section", "card catalog", ...(tools.length > 0 ? tools.map(toolView) : [empty]));
}

function toolView(tool: ToolSpec): HTMLElement {
  const { name, summary, description, tags, examples, input_schema, output_schema } = tool;
  const schemas = element("pre", {}, JSON.stringify({ input_schema, output_schema }, undefined, 2));
  return element(
    "details",
    {},
    element(
      "summary",
      {},
      element("strong", {}, flatName(name)),
      summary,
      styled("span", "quiet", ` ${tags.join(", ")}`),
    ),
    element("p", {}, description),
    fieldsView("Argument", input_schema),
    fieldsView("Result", output_schema),
    ...examples.map((example) =>
      element("p", {}, example.description, styled("code", "block", formatCall({ tool: name, ...example }))),
    ),
    element("details", {}, element("summary", {}, "JSON Schemas"), schemas),
  );
}

function fieldsView(title: string, schema: Fields | undefined): HTMLElement | undefined {
  const rows = describeFields(schema).map(({ name, required, type, description }) => [
    element("code", {}, required ? name : `${name}?`),
    type,
    description,
  ]);
  return rows.length > 0 ? table([title, "Type", "Meaning"], rows) : undefined;
}
