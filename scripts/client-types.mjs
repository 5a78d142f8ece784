const CLIENT = '"./types/gateways/grpc/client.js"';

/** The declarations of `toolcrib/client`: the client's own, and each built-in tool's arguments and result. */
export function clientTypes(tools) {
  const members = tools.flatMap(({ name, input_schema, output_schema }) =>
    [name, name.replace(".", "_")].map(
      (spelling) => `    "${spelling}": { input: ${typeOf(input_schema)}; output: ${typeOf(output_schema)} };`,
    ),
  );
  return `export * from ${CLIENT};\n\ndeclare module ${CLIENT} {\n  interface Tools {\n${members.join("\n")}\n  }\n}\n`;
}

function typeOf(schema = {}) {
  const { type, anyOf, properties, required = [] } = schema;
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (anyOf) return anyOf.map(typeOf).join(" | ");
  if (Array.isArray(type)) return type.map((one) => typeOf({ ...schema, type: one })).join(" | ");
  if (type === "array") return `Array<${typeOf(schema.items)}>`;
  if (type !== "object") return type === "integer" ? "number" : (type ?? "unknown");
  if (!properties) return `Record<string, ${typeOf(schema.additionalProperties)}>`;
  const fields = Object.entries(properties).map(
    ([key, value]) => `${JSON.stringify(key)}${required.includes(key) ? "" : "?"}: ${typeOf(value)}`,
  );
  return `{ ${fields.join("; ")} }`;
}
