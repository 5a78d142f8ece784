import type { Tool } from "@modelcontextprotocol/server";
import { flatName } from "../../protocol/names.ts";
import { fullDescription, isIdempotent } from "../../protocol/tool-spec.ts";
import { type Fields, isFields, type ToolSpec } from "../../protocol/wire.ts";

/** Any call may answer as a job, or with remarks from the host. */
const ADDED_FIELDS: Fields = {
  job_id: { type: "string" },
  running: { type: "boolean" },
  notices: { type: "array", items: { type: "string" } },
  denials: { type: "array", items: { type: "object" } },
};

export function listedTool(spec: ToolSpec): Tool {
  const readOnly = spec.tags.includes("read-only");
  return {
    name: flatName(spec.name),
    description: fullDescription(spec),
    inputSchema: { ...spec.input_schema, type: "object" },
    outputSchema: spec.output_schema && outputSchema(spec.output_schema),
    annotations: {
      readOnlyHint: readOnly,
      destructiveHint: !readOnly && spec.tags.includes("destructive"),
      idempotentHint: isIdempotent(spec),
      openWorldHint: spec.tags.includes("network"),
    },
  };
}

/** Clients check every result against this, so it requires nothing: a running job has none of the tool's own fields. */
function outputSchema({ required: _required, additionalProperties: _closed, ...schema }: Fields): Tool["outputSchema"] {
  return {
    ...schema,
    type: "object",
    properties: { ...ADDED_FIELDS, ...(isFields(schema.properties) && schema.properties) },
  };
}
