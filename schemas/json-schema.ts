import { z } from "zod";
import type { Fields } from "../protocol/wire.ts";

/**
 * JSON Schema in the subset that every MCP client accepts. Keywords that some of them reject are left out,
 * which only loosens what is shown: the zod schema still validates each call.
 */
export function toClientSchema(schema: z.ZodType, io: "input" | "output"): Fields {
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    io,
    reused: "inline",
    override({ jsonSchema: node }) {
      if (node.const !== undefined) node.enum = [node.const];
      for (const key of ["const", "propertyNames", "exclusiveMinimum", "exclusiveMaximum"]) delete node[key];
      if (node.maximum === Number.MAX_SAFE_INTEGER) delete node.maximum;
      if (node.minimum === Number.MIN_SAFE_INTEGER) delete node.minimum;
      if (node.additionalProperties === false) delete node.additionalProperties;
      if (node.minLength === 1) delete node.minLength;
      if (io === "output") delete node["x-role"];
    },
  });
  return json;
}
