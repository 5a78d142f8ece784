import type { Tool } from "@modelcontextprotocol/server";
import { flatName, toolboxOf } from "../../protocol/names.ts";
import { fullDescription, isIdempotent } from "../../protocol/tool-spec.ts";
import { type Fields, isFields, type ToolSpec } from "../../protocol/wire.ts";
import { SHELL } from "../../registry/registry.ts";

const FAR_BOUND = 10_000;

/** Any call may answer as a job, or with remarks from the host. */
const ADDED_FIELDS: Fields = {
  job_id: { type: "string" },
  running: { type: "boolean" },
  next_step: { type: "string" },
  notices: { type: "array", items: { type: "string" } },
  denials: { type: "array", items: { type: "object" } },
};

/** What the host may put under a name that a tool also uses. */
const HOST_TYPES = {
  job_id: "string",
  running: "boolean",
  next_step: "string",
  notices: "array",
  denials: "array",
  stdout: "string",
  stderr: "string",
  progress: "string",
  truncated: "boolean",
  result_file: "string",
};

export function listedTool(spec: ToolSpec): Tool {
  const readOnly = spec.tags.includes("read-only");
  return {
    name: flatName(spec.name),
    description: fullDescription(spec),
    inputSchema: { ...withoutFarBounds(spec.input_schema), type: "object" },
    outputSchema: spec.output_schema && outputSchema(spec.output_schema),
    annotations: {
      readOnlyHint: readOnly,
      destructiveHint: !readOnly && spec.tags.includes("destructive"),
      idempotentHint: isIdempotent(spec),
      openWorldHint: spec.tags.includes("network"),
    },
    // Claude Code otherwise makes the model search for its shell first.
    ...([SHELL, "job"].includes(toolboxOf(spec.name)) && { _meta: { "anthropic/alwaysLoad": true } }),
  };
}

/** They would cost room in every model's context, and the error names one that a call does reach. */
function withoutFarBounds(schema: Fields): Fields {
  return JSON.parse(JSON.stringify(schema), (key, value) =>
    /^max(imum|Items|Length)$/.test(key) && value >= FAR_BOUND ? undefined : value,
  );
}

/**
 * Clients check every result against this, and a running job has none of the tool's own fields. So it keeps what the
 * tool says of each field, and no rule about the whole.
 */
function outputSchema({ $schema, $defs, definitions, description, properties }: Fields): Tool["outputSchema"] {
  const fields: Fields = { ...ADDED_FIELDS, ...(isFields(properties) && properties) };
  for (const [name, type] of Object.entries(HOST_TYPES)) {
    const own = fields[name];
    if (isFields(own) && own.type !== type) fields[name] = {};
  }
  return {
    ...{ $schema, $defs, definitions, description },
    type: "object",
    properties: fields,
  } as Tool["outputSchema"];
}
