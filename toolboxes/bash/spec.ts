import { undoSettings } from "../../schemas/undo-settings.ts";
import { timeoutMs, z } from "../kit/index.ts";

export const spec = z.strictObject({
  /** The default for `environment`. */
  environment: z.string().optional(),
  /** `forward` runs a refused script's rewrite at once. The host reads it. */
  on_owned: z.enum(["refuse", "forward"]).default("refuse"),
  timeout_ms: timeoutMs.default(30 * 60_000),
  /** The host reads it. */
  undo: undoSettings.optional(),
});

export type Spec = z.output<typeof spec>;
