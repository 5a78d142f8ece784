import type { IncomingMessage } from "node:http";
import type { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { validate } from "../../schemas/validation.ts";

const MAX_BYTES = 1024 * 1024;

export async function readText(request: IncomingMessage, what: string): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BYTES) throw new ToolcribError("INVALID_ARGUMENT", `The ${what} is over 1 MiB. Send less.`);
  return Buffer.concat(chunks).toString();
}

export async function readJson<Schema extends z.ZodType>(
  request: IncomingMessage,
  schema: Schema,
): Promise<z.output<Schema>> {
  const text = await readText(request, "body");
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    throw new ToolcribError("INVALID_ARGUMENT", "The body is not JSON. Send a JSON object.");
  }
  return validate(schema, value, "Bad body");
}
