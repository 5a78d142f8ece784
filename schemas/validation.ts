import type { z } from "zod";
import { ToolcribError } from "../protocol/errors.ts";
import { didYouMean } from "../text/did-you-mean.ts";

/** Parses a value, or throws an error that names each bad field. `subject` opens the message. */
export function validate<Schema extends z.ZodType>(schema: Schema, value: unknown, subject: string): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const known = "shape" in schema ? Object.keys(schema.shape as object) : [];
  const problems = parsed.error.issues.flatMap((issue) => describeIssue(issue, known));
  throw new ToolcribError("INVALID_ARGUMENT", `${subject}: ${problems.slice(0, 20).join(" ")}`);
}

function describeIssue(issue: z.core.$ZodIssue, known: string[]): string[] {
  if (issue.code === "unrecognized_keys" && issue.path.length === 0) {
    const valid = ` Valid: ${known.join(", ") || "none"}.`;
    return issue.keys.map((key) => `"${key.slice(0, 100)}" is unknown.${didYouMean(key, known) || valid}`);
  }
  const field = issue.path.join(".");
  if (issue.message.endsWith("received undefined")) return [`"${field}" is required.`];
  return [`${field && `"${field}": `}${issue.message.replace(/^Invalid (input|option): /, "")}.`];
}
