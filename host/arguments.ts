import { z } from "zod";
import { flatName } from "../protocol/names.ts";
import type { Fields } from "../protocol/wire.ts";
import { coerceArguments } from "../schemas/coerce.ts";
import { propertiesOf } from "../schemas/input-hints.ts";
import { validate } from "../schemas/validation.ts";
import type { Slot } from "../supervisor/slot.ts";
import type { Entry } from "./catalog.ts";
import { waitMs } from "./jobs/job-tools.ts";

/** Any tool takes these. */
export const waiting = z.object({ wait_ms: waitMs.optional(), background: z.boolean().optional() });

const WAITING = { properties: { wait_ms: { type: "integer" }, background: { type: "boolean" } } };

/** The arguments as the model meant them. */
export function readArguments(given: Fields, { input_schema, hints }: Entry): Fields {
  return coerceArguments(coerceArguments(given, input_schema, hints), WAITING);
}

/** Only a tool that declares `wait_ms` or `background` gets to see it. */
export function ownArguments(given: Fields, { input_schema }: Entry): Fields {
  const declared = propertiesOf(input_schema);
  return Object.fromEntries(
    Object.entries(given).filter(([key]) => declared[key] || !Object.hasOwn(waiting.shape, key)),
  );
}

/** Throws for arguments that the tool would reject, so that nobody is asked about a call that cannot run. Nothing runs. */
export async function checkArguments(given: Fields, entry: Entry, slot: Slot, signal: AbortSignal): Promise<void> {
  const subject = `Bad arguments for ${flatName(entry.name)}`;
  const own = ownArguments(given, entry);
  validate(waiting, given, subject);
  if (entry.hints && (await slot.acquire()).connection.hooks?.includes("check")) {
    const answer = (): Promise<never> => Promise.reject(new Error("A check cannot ask the host anything."));
    await slot.dispatch({ hook: "check", arguments: { tool: entry.ownName, arguments: own }, signal, answer });
  } else validate(schemaOf(entry), own, subject);
}

/** A toolbox's own patterns could be slow enough to hold up the host, so they are left for it to check. */
function schemaOf({ input_schema }: Entry): z.ZodType {
  try {
    const text = JSON.stringify(input_schema, (key, value) =>
      (key === "pattern" || key === "format") && typeof value === "string" ? undefined : value,
    );
    return text.includes('"patternProperties"') ? z.unknown() : z.fromJSONSchema(JSON.parse(text));
  } catch {
    return z.unknown();
  }
}
