import { z } from "zod";

/** Beside `catalog.json`. It lets the host check a toolbox's `spec` and `approval` without starting it. */
export const MANIFEST_KEYS_FILE = "manifest-keys.json";

export const manifestKeys = z.object({
  /** A JSON Schema. */
  spec: z.record(z.string(), z.unknown()).optional(),
  /** The `approval` keys that it asks about in mid-call. */
  requests: z.array(z.string()).optional(),
});

export type ManifestKeys = z.output<typeof manifestKeys>;

export function describeManifestKeys({ spec, requests }: { spec?: z.ZodType; requests?: string[] }): ManifestKeys {
  return {
    requests,
    spec: spec && z.toJSONSchema(spec, { io: "input", unrepresentable: "any", override: closeObject }),
  };
}

/** A plain `z.object` drops the keys that it does not know, so they do nothing. */
function closeObject({ jsonSchema }: { jsonSchema: z.core.JSONSchema.BaseSchema }): void {
  if (jsonSchema.properties) jsonSchema.additionalProperties ??= false;
}
