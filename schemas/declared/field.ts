import { z } from "zod";
import { ROLE } from "../input-hints.ts";

const SCALARS = ["string", "integer", "enum", "path"] as const;

const fieldKeys = z.strictObject({
  type: z.enum([...SCALARS, "boolean", "list"]),
  items: z.enum(SCALARS).optional().describe("The type of a list's items. The default is string."),
  description: z.string().optional(),
  required: z.boolean().optional(),
  default: z.unknown().optional(),
  values: z.array(z.string()).min(1).optional().describe("The choices of an enum."),
  min: z.int().optional().describe("The least value of an integer, or the least length of a string."),
  max: z.int().optional(),
  pattern: z.string().refine(isPattern, "expected a regular expression").optional(),
  flag: z.string().min(1).optional().describe("Goes before the value. One that ends in = is joined to it."),
});

/** One input of a declared tool. */
export type Field = z.output<typeof fieldKeys>;

export const fieldSchema = fieldKeys.superRefine((field, context) => {
  const [key, message] = problemOf(field) ?? [];
  if (key) context.addIssue({ code: "custom", path: [key], message });
});

/** The type of the value, or of each item of a list. */
export function scalarType({ type, items = "string" }: Field): Exclude<Field["type"], "list"> {
  return type === "list" ? items : type;
}

/** What a call may give for a field. */
export function valueSchema(field: Field): z.ZodType {
  const given = givenSchema(field);
  const described = field.description ? given.describe(field.description) : given;
  if (field.default !== undefined) return described.default(field.default);
  return field.required ? described : described.optional();
}

function givenSchema(field: Field): z.ZodType {
  return field.type === "list" ? z.array(scalarSchema(field)).min(field.required ? 1 : 0) : scalarSchema(field);
}

function scalarSchema(field: Field): z.ZodType {
  const { min, max, pattern, values = [] } = field;
  const type = scalarType(field);
  if (type === "boolean") return z.boolean();
  if (type === "enum") return z.enum(values);
  if (type === "integer") {
    return z.int().check(...(min === undefined ? [] : [z.gte(min)]), ...(max === undefined ? [] : [z.lte(max)]));
  }
  let text = z.string().refine((value) => !value.includes("\0"), "an argument cannot hold a NUL character");
  if (min !== undefined || type === "path") text = text.min(min ?? 1);
  if (max !== undefined) text = text.max(max);
  if (pattern !== undefined && isPattern(pattern)) text = text.regex(new RegExp(`^(?:${pattern})$`, "u"));
  return type === "path" ? text.meta({ [ROLE]: "path" }) : text;
}

function problemOf(field: Field): [keyof Field, string] | undefined {
  const type = scalarType(field);
  const isText = type === "string" || type === "path";
  const { min = Number.NEGATIVE_INFINITY, max = Number.POSITIVE_INFINITY } = field;
  if (field.items && field.type !== "list") return ["items", "only a list has items"];
  if (type === "enum" && !field.values) return ["values", "an enum needs its values, as in values: [a, b]"];
  if (type !== "enum" && field.values) return ["values", "only an enum has values"];
  if (field.pattern !== undefined && !isText) return ["pattern", "only a string or a path has a pattern"];
  if ((field.min ?? field.max) !== undefined && !isText && type !== "integer") return ["type", "it takes no bounds"];
  if (min > max) return ["min", "it is above max"];
  if (field.default === undefined) return undefined;
  const issue = givenSchema(field).safeParse(field.default).error?.issues[0];
  return issue && ["default", issue.message];
}

function isPattern(source: string): boolean {
  try {
    new RegExp(source, "u");
    return true;
  } catch {
    return false;
  }
}
