import { type Fields, isFields, type ToolSpec } from "./wire.ts";

export function fullDescription(spec: ToolSpec): string {
  return `${spec.summary} ${spec.description}`.trim();
}

export function isIdempotent(spec: ToolSpec): boolean {
  return spec.tags.includes("read-only") || spec.tags.includes("idempotent");
}

/** The tag of a tool that MCP's listing leaves out. It is still there, as a command and by name. */
export const UNLISTED = "unlisted";

export function isListed(spec: ToolSpec): boolean {
  return !spec.tags.includes(UNLISTED);
}

export interface FieldDescription {
  name: string;
  type: string;
  required: boolean;
  description: string;
}

/** An object schema's fields, for a table. */
export function describeFields(schema: Fields | undefined): FieldDescription[] {
  const required = Array.isArray(schema?.required) ? schema.required : [];
  return Object.entries(isFields(schema?.properties) ? schema.properties : {}).map(([name, value]) => {
    const field = isFields(value) ? value : {};
    const fallback = field.default === undefined ? "" : `(default ${JSON.stringify(field.default)})`;
    return {
      name,
      type: typeName(field),
      required: required.includes(name),
      description: `${field.description ?? ""} ${fallback}`.trim(),
    };
  });
}

function typeName(schema: Fields): string {
  if (Array.isArray(schema.enum)) return schema.enum.join(" | ");
  if (isFields(schema.items)) return `${typeName(schema.items)}[]`;
  if (isFields(schema.properties)) return `{${Object.keys(schema.properties).join(", ")}}`;
  return String(schema.type ?? "any");
}
