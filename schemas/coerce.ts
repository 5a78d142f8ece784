import { type Fields, isFields } from "../protocol/wire.ts";
import { type InputHints, propertiesOf } from "./input-hints.ts";

const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?$/;

/** Takes arguments as models send them. What has more than one reading is left for validation to reject. */
export function coerceArguments(given: Fields, schema: Fields, hints?: InputHints): Fields {
  const properties = propertiesOf(schema);
  const required = Array.isArray(schema.required) ? schema.required : [];
  const entries = Object.entries(given).flatMap(([name, value]): [string, unknown][] => {
    const field = properties[name];
    if (!field) return [[name, value]];
    const isUnset =
      value === null ? !accepts(field, "null") : value === "" && (hints?.filled.includes(name) || !takesEmpty(field));
    return isUnset && !required.includes(name) ? [] : [[name, coerceValue(value, field)]];
  });
  return Object.fromEntries(entries);
}

/** Reads text as the number, boolean, list or object that a field wants, unless the field takes text too. */
export function coerceValue(value: unknown, field: Fields): unknown {
  const read = typeof value === "string" && !accepts(field, "string") ? readText(value, field) : value;
  const items = alternativesOf(field).find(({ type }) => type === "array")?.items;
  return Array.isArray(read) && isFields(items) ? read.map((item) => coerceValue(item, items)) : read;
}

/** The types that a field allows, without null. None when it allows any. */
export function typesOf(field: Fields): unknown[] {
  return alternativesOf(field)
    .flatMap(({ type }) => type ?? [])
    .filter((type) => type !== "null");
}

export function alternativesOf(field: Fields): Fields[] {
  const alternatives = field.anyOf ?? field.oneOf;
  return Array.isArray(alternatives) ? alternatives.filter(isFields) : [field];
}

function readText(text: string, field: Fields): unknown {
  const isNumber = NUMBER.test(text) && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER;
  if (isNumber && (accepts(field, "number") || accepts(field, "integer"))) return Number(text);
  if (/^(true|false)$/i.test(text) && accepts(field, "boolean")) return text.toLowerCase() === "true";
  try {
    const value: unknown = JSON.parse(text);
    return (Array.isArray(value) ? accepts(field, "array") : isFields(value) && accepts(field, "object"))
      ? value
      : text;
  } catch {
    return text;
  }
}

function accepts(field: Fields, wanted: string): boolean {
  return alternativesOf(field).some(({ type, enum: values }) => {
    if (type === undefined && Array.isArray(values))
      return values.some((value) => (value === null ? "null" : typeof value) === wanted);
    return type === undefined || [type].flat().includes(wanted);
  });
}

function takesEmpty(field: Fields): boolean {
  return alternativesOf(field).some(
    (one) => accepts(one, "string") && !one.minLength && (!Array.isArray(one.enum) || one.enum.includes("")),
  );
}
