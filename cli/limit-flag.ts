import { LIMIT_KEYS, type LimitKey, limitsSchema } from "../sandbox-profiles/limits.ts";
import { validate } from "../schemas/validation.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { usageError } from "./command.ts";

export const LIMIT_FLAG = [
  "--limit <key=number>",
  `one of ${LIMIT_KEYS.join(", ")}; revoke takes the key alone`,
  (given: string, earlier?: string): string => (earlier ? `${earlier},${given}` : given),
] as const;

/** The limits that `--limit` names. Those to revoke have no value. */
export function readLimits(action: "grant" | "revoke", given: unknown): { key: LimitKey; value?: number }[] {
  if (typeof given !== "string") return [];
  return given.split(",").map((pair) => {
    const [name = "", number = ""] = pair.split(/=(.*)/s);
    const key = LIMIT_KEYS.find((candidate) => candidate === name);
    if (!key)
      throw usageError(
        `There is no limit "${name}".${didYouMean(name, LIMIT_KEYS) || ` Use one of ${LIMIT_KEYS.join(", ")}.`}`,
      );
    if (action === "revoke") return { key };
    return { key, value: validate(limitsSchema, { [key]: number }, `Cannot grant --limit ${pair}`)[key] };
  });
}
