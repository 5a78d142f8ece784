import type { z } from "zod";
import { type Fields, isFields } from "../protocol/wire.ts";
import { toClientSchema } from "./json-schema.ts";

/** What a field is to a script. A zod field says so with `.meta({ [ROLE]: … })`. */
export type Role =
  /** A relative one starts in the script's folder. */
  | "path"
  /** Where the tool works. It defaults to the script's folder, and the tool's other paths start there. */
  | "folder"
  /** A folder, or a URL. */
  | "location"
  /** One that starts with a dot is a path from the script's folder. Any other stays as it is. */
  | "dotted"
  /** It can be a lone dash, which therefore does not stand for standard input. */
  | "name";

export const ROLE = "x-role";
const HINTS = "x-toolcrib";

/** By the name of another tool of its toolbox, the values of each argument with which a tool does that one's work. */
export type StandsFor = Record<string, Record<string, string[]>>;

/** What the host needs to know of a tool's input, and JSON Schema has no word for. No client sees it. */
export interface InputHints {
  roles: Record<string, Role>;
  /** The optional text fields that cannot be empty. */
  filled: string[];
  /** The tool runs a program at the top of the workspace, wherever the script is. */
  rooted?: boolean;
  /** The tool can say what a call would do. */
  preview?: boolean;
  /** A JSON Schema of what approval rules test in the place of the arguments. */
  facts?: Fields;
  standsFor?: StandsFor;
}

/** A tool's input schema, with its hints inside, so that they travel wherever it does. */
export function describeInput(input: z.ZodObject, preview?: { facts?: z.ZodObject }, standsFor?: StandsFor): Fields {
  const { [ROLE]: whole, ...schema } = toClientSchema(input, "input");
  const hints: InputHints = { roles: {}, filled: [], standsFor, rooted: whole === "rooted" || undefined };
  if (preview) Object.assign(hints, { preview: true, facts: preview.facts && toClientSchema(preview.facts, "output") });
  for (const [name, field] of Object.entries(propertiesOf(schema))) {
    for (const node of [field, field.items].filter(isFields)) {
      if (node[ROLE]) hints.roles[name] = node[ROLE] as Role;
      delete node[ROLE];
    }
    if (field.type === "string" && !input.shape[name].safeParse("").success) hints.filled.push(name);
  }
  return { ...schema, [HINTS]: hints };
}

/** A toolbox that was not made with the kit has no hints. */
export function takeHints({ [HINTS]: given, ...schema }: Fields): { schema: Fields; hints?: InputHints } {
  const usable = isFields(given) && isFields(given.roles) && Array.isArray(given.filled);
  return { schema, hints: usable ? (given as unknown as InputHints) : undefined };
}

export function propertiesOf({ properties }: Fields): Record<string, Fields> {
  const entries = Object.entries(isFields(properties) ? properties : {});
  // No prototype, so that no tool has an argument named "constructor".
  return Object.setPrototypeOf(
    Object.fromEntries(entries.map(([name, field]) => [name, isFields(field) ? field : {}])),
    null,
  );
}
