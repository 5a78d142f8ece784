import { z } from "zod";
import { manifestSchema } from "../../registry/manifest.ts";
import { type CliCommand, JSON_FLAG } from "../command.ts";
import { printJson } from "../terminal.ts";

type JsonSchema = z.core.JSONSchema.JSONSchema;

export const schema: CliCommand = {
  name: "schema",
  summary: "Print the JSON Schema of toolbox.yaml, for an editor.",
  examples: ["schema > toolbox.schema.json"],
  configure: (command) => command.option(...JSON_FLAG).action(run),
};

function run(): void {
  // Draft 7 is the newest that every YAML editor reads.
  const generated = z.toJSONSchema(manifestSchema, { io: "input", target: "draft-7", override: allowShortForms });
  printJson({ title: "toolcrib toolbox manifest", ...generated });
}

/** The validator reads an empty key as an empty list or map, and one value as a list of one. zod cannot see that. */
function allowShortForms({ zodSchema, jsonSchema }: { zodSchema: z.core.$ZodTypes; jsonSchema: JsonSchema }): void {
  const { def } = zodSchema._zod;
  if (def.type !== "pipe" || def.in._zod.def.type !== "transform") return;
  const { description, ...full } = jsonSchema;
  if (full.type !== "array" && full.type !== "object") return;
  const single = typeof full.items === "object" && !Array.isArray(full.items) ? [full.items] : [];
  for (const key of Object.keys(full)) delete jsonSchema[key];
  jsonSchema.anyOf = [full, ...single, { type: "null" }];
}
