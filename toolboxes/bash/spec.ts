import { timeoutMs, z } from "../kit/index.ts";

export const spec = z.strictObject({
  /** The default for `environment`. */
  environment: z.string().optional(),
  /** `forward` runs a refused script's rewrite at once. The host reads it. */
  on_owned: z.enum(["refuse", "forward"]).default("refuse"),
  timeout_ms: timeoutMs.default(30 * 60_000),
});

export type Spec = z.output<typeof spec>;
