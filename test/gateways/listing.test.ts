import Ajv from "ajv";
import { expect, test } from "vitest";
import { listedTool } from "../../gateways/mcp/listing.ts";

test("a third party's output schema accepts a job's answer, and still checks the tool's own fields", () => {
  const output_schema = {
    type: "object",
    $defs: { count: { type: "integer" } },
    properties: { total: { $ref: "#/$defs/count" }, progress: { type: "number" }, running: { type: "array" } },
    oneOf: [{ required: ["total"] }],
    unevaluatedProperties: false,
  };
  const spec = { name: "a.b", summary: "", description: "", tags: [], examples: [], input_schema: {}, output_schema };
  const accepts = new Ajv({ strict: false }).compile(listedTool(spec).outputSchema);
  const job = { job_id: "job-1", running: true, stdout: "", stderr: "", progress: "half" };
  expect([job, { total: 1, progress: 0.5, running: [] }, { total: "one" }].map((result) => accepts(result))).toEqual([
    true,
    true,
    false,
  ]);
});
