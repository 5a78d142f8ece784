import { z } from "zod";
import { listOf } from "../sandbox-profiles/grants.ts";

const permission = z.strictObject({
  action: z.string().min(1),
  resource: z.string().optional(),
  reason: z.string().optional(),
});

/** What a toolbox asks of codefly's own policy engine. toolcrib reads it only to show it. */
export const permissionsSchema = z
  .strictObject({
    required: listOf(permission),
    optional: listOf(permission),
    risk_levels: z.preprocess(
      (value) => value ?? {},
      z.record(z.string(), z.enum(["low", "medium", "high", "critical"])),
    ),
  })
  .partial();

export type Permissions = z.output<typeof permissionsSchema>;

export function describePermissions({ required = [], optional = [], risk_levels = {} }: Permissions = {}): string[] {
  const describe = (kind: string, list: z.output<typeof permission>[]): string[] =>
    list.map(
      ({ action, resource, reason }) =>
        `${kind}: ${action}${resource ? ` on ${resource}` : ""}${reason ? ` (${reason})` : ""}`,
    );
  const lines = [
    ...describe("required", required),
    ...describe("optional", optional),
    ...Object.entries(risk_levels).map(([action, level]) => `${level} risk: ${action}`),
  ];
  return lines.length > 0
    ? [...lines, "This key is codefly's, and grants nothing here: sandbox and approval decide."]
    : [];
}
