import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { replaceFile } from "../../registry/edit-grants.ts";
import { readSmallFile } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";

const receiptsSchema = z.record(
  z.string(),
  z.object({
    created: z.boolean(),
    earlier: z.array(z.object({ depth: z.number(), value: z.unknown().optional() })),
    /** The workspaces that rely on the file. */
    users: z.array(z.string()),
  }),
);

/** What setup did to each file, by its path. */
export type Receipts = z.output<typeof receiptsSchema>;

/** Without receipts, undoing removes every setting that setup would add. */
export function readReceipts(site: Site): Receipts {
  try {
    return receiptsSchema.parse(JSON.parse(readSmallFile(join(site.stateFolder, "setup.json")) ?? "{}"));
  } catch {
    return {};
  }
}

export function writeReceipts(site: Site, receipts: Receipts): void {
  if (JSON.stringify(receipts) === JSON.stringify(readReceipts(site))) return;
  mkdirSync(site.stateFolder, { recursive: true, mode: 0o700 });
  replaceFile(join(site.stateFolder, "setup.json"), `${JSON.stringify(receipts)}\n`);
}
