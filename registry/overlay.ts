import { type Fields, isFields } from "../protocol/wire.ts";
import { LAUNCH_KEYS, type Manifest } from "./manifest.ts";

const ACCUMULATING = ["sandbox.protect_paths", "sandbox.hide_paths", "sandbox.quarantine_paths"];

/** Maps merge, but for one tool's approval rule. Lists replace, except the guards: an overlay cannot drop one by accident. */
export function overlay(base: Manifest, later: Manifest): Manifest {
  const kept = { ...base };
  if (LAUNCH_KEYS.some((key) => later[key])) for (const key of LAUNCH_KEYS) delete kept[key];
  return merge(kept, later, []) as Manifest;
}

function merge(base: unknown, later: unknown, path: string[]): unknown {
  if (Array.isArray(base) && Array.isArray(later) && ACCUMULATING.includes(path.join("."))) {
    return [...new Set([...base, ...later])];
  }
  const isRule = path[0] === "approval" && path.length > 1;
  if (!isFields(base) || !isFields(later) || isRule) return later;
  const merged: Fields = { ...base };
  for (const [key, value] of Object.entries(later)) merged[key] = merge(base[key], value, [...path, key]);
  return merged;
}
