import { timeoutMs, z } from "../kit/index.ts";

export const spec = z.strictObject({
  /** The default for `environment`. */
  environment: z.string().optional(),
  timeout_ms: timeoutMs.default(30 * 60_000),
});

export type Spec = z.output<typeof spec>;
