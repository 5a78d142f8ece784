import { type Fields, isFields } from "../../protocol/wire.ts";
import { type Grants, NO_GRANTS } from "../../sandbox-profiles/grants.ts";
import type { LimitKey } from "../../sandbox-profiles/limits.ts";
import { validate } from "../../schemas/validation.ts";
import { type Manifest, manifestSchema } from "../manifest.ts";

export type ListKey = { [Key in keyof Grants]: Grants[Key] extends unknown[] ? Key : never }[keyof Grants];

/** A list's key, or one that holds a single value. */
export type GrantKey = keyof Grants | `limits.${LimitKey}` | `spec.${string}` | "enabled";

/** One entry of a list, or one setting, of one toolbox. */
export interface Grant {
  toolbox: string;
  key: GrantKey;
  /** A setting is revoked by its key alone. */
  value?: unknown;
}

/** These take access away, so they are never grants. */
export const GUARD_KEYS = ["protect_paths", "hide_paths", "quarantine_paths"] as const;

export function isListKey(key: string): key is ListKey {
  return Array.isArray((NO_GRANTS as Fields)[key]);
}

export function isGuardKey(key: string): boolean {
  return GUARD_KEYS.some((guard) => guard === key);
}

/** Where a manifest holds the key. */
export function pathOf(key: GrantKey): string[] {
  if (key === "enabled") return [key];
  return key.startsWith("spec.") ? ["spec", key.slice("spec.".length)] : ["sandbox", ...key.split(".")];
}

export function valueIn(manifest: unknown, path: string[]): unknown {
  return path.reduce((value, key) => (isFields(value) && Object.hasOwn(value, key) ? value[key] : undefined), manifest);
}

/** A manifest that says only this. It throws if the grant is invalid. */
export function manifestOf({ toolbox, key, value }: Grant, context = `Cannot grant ${textOf(value)}`): Manifest {
  const nested = pathOf(key).reduceRight<unknown>(
    (inner, name) => ({ [name]: inner }),
    isListKey(key) ? [value] : value,
  );
  return validate(manifestSchema, { ...(nested as Fields), name: toolbox }, context);
}

/** All that a manifest gives or sets. */
export function grantsIn({ name: toolbox, enabled, sandbox = {}, spec = {} }: Manifest): Grant[] {
  const { limits = {}, ...keys } = sandbox;
  const entries = [
    ...(enabled ? [["enabled", true]] : []),
    ...Object.entries(keys)
      .filter(([key]) => !isGuardKey(key))
      .flatMap(([key, values]) => [values].flat().map((value) => [key, value])),
    ...Object.entries(limits).map(([key, value]) => [`limits.${key}`, value]),
    ...Object.entries(spec).map(([key, value]) => [`spec.${key}`, value]),
  ] as [GrantKey, unknown][];
  return entries.map(([key, value]) => ({ toolbox, key, value }));
}

/** The same for two grants of which the later replaces the earlier. */
export function identify({ toolbox, key, value }: Grant): string {
  return JSON.stringify([toolbox, key, ...(isListKey(key) ? [value] : [])]);
}

export function textOf(value: unknown): string {
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
