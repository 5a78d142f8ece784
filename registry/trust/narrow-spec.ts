import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { Fields } from "../../protocol/wire.ts";
import { MANIFEST_KEYS_FILE } from "../../schemas/manifest-keys.ts";
import { readStateFile } from "../state-file.ts";
import type { Toolbox } from "../toolbox.ts";
import { fewer, more } from "./narrow-sandbox.ts";

const setting = z.object({
  /** Which way a value narrows. For an enum, `lower` means earlier. An absent list under `fewer` allows everything. */
  safer: z.enum(["lower", "fewer", "more"]).optional().catch(undefined),
  default: z.unknown().optional(),
  enum: z.array(z.unknown()).optional(),
});
const declaration = z.object({ spec: z.object({ properties: z.record(z.string(), setting) }) });

/** Only a toolbox knows what its settings mean, so only those that it marks with `.meta({ safer })` can narrow. */
export function narrowSpec({ manifest, folder }: Toolbox, proposed: Fields = {}): Fields {
  const declared = readStateFile(join(folder, MANIFEST_KEYS_FILE), declaration)?.spec.properties ?? {};
  const narrowed = { ...manifest.spec };
  for (const [key, { safer, default: fallback, enum: order }] of Object.entries(declared)) {
    const [before, after] = [narrowed[key] ?? fallback, proposed[key] ?? fallback];
    const value = safer && saferOf(safer, before, after, order);
    if (value === undefined) continue;
    if (isDeepStrictEqual(value, after) && !(key in proposed)) delete narrowed[key];
    else if (isDeepStrictEqual(value, after) || !isDeepStrictEqual(value, before)) narrowed[key] = value;
  }
  return narrowed;
}

/** Nothing if the two cannot be compared. */
function saferOf(safer: string, before: unknown, after: unknown, order?: unknown[]): unknown {
  if (safer === "lower") return rank(after, order) <= rank(before, order) ? after : undefined;
  const earlier = before ?? after;
  if (!Array.isArray(earlier) || !Array.isArray(after)) return undefined;
  return safer === "more"
    ? fewer(earlier, after).length === earlier.length
      ? after
      : more(earlier, after)
    : fewer(after, earlier);
}

/** NaN for a value that has no place in the order. */
function rank(value: unknown, order?: unknown[]): number {
  if (order) return order.includes(value) ? order.indexOf(value) : Number.NaN;
  return typeof value === "number" || typeof value === "boolean" ? Number(value) : Number.NaN;
}
