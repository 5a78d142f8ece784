import { statfsSync } from "node:fs";
import { totalmem } from "node:os";
import type { Site } from "../registry/site.ts";
import type { Toolbox } from "../registry/toolbox.ts";
import { defaultLimits, type Limits } from "../sandbox-profiles/limits.ts";

/** The limits of a sandbox that starts now. Only Linux has any. They are no part of a plan, since free space varies. */
export function limitsOf({ grants }: Toolbox, site: Site): Limits | undefined {
  if (site.platform !== "linux") return undefined;
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return { ...defaultLimits({ memoryBytes, freeDiskBytes: freeBytes(site.workspace) }), ...grants.limits };
}

/** Why the toolbox must not start, if its manifest sets a limit that nothing here would hold. */
export function unheldLimits({ name, grants }: Toolbox, site: Site): string | undefined {
  if (site.platform === "linux" || Object.keys(grants.limits).length === 0) return undefined;
  return `The ${name} toolbox sets sandbox.limits, which only Linux enforces. The operator removes that key to run it here.`;
}

function freeBytes(folder: string): number {
  try {
    const { bavail, bsize } = statfsSync(folder);
    return bavail * bsize;
  } catch {
    return 0;
  }
}
