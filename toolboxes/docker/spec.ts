import { type ToolboxContext, type ToolContext, z } from "../kit/index.ts";
import type { DockerFacts } from "./facts.ts";

const LOWER = { safer: "lower" };

export const spec = z.strictObject({
  memory_mb: z.int().min(6).default(2048).meta(LOWER),
  cpus: z.number().min(0.01).default(2).meta(LOWER),
  pids: z.int().min(1).default(512).meta(LOWER),
  max_containers: z.int().min(1).default(16).meta(LOWER),
  max_context_mb: z.int().min(1).default(1024).meta(LOWER),
  timeout_ms: z.int().min(1).max(86_400_000).default(600_000).meta(LOWER),
  /** BuildKit does not hold steps to the memory and CPU limits. */
  buildkit: z.boolean().default(true).meta({ safer: "lower" }),
  /** Absent: every image. */
  allow_images: z.array(z.string().min(1)).optional().meta({ safer: "fewer" }),
  /** An image that has `node`, for the container that relays ports. Absent: one is made. */
  relay_image: z.string().min(1).optional(),
});

export type Spec = z.output<typeof spec>;
export type Context = ToolContext<Spec>;

export const NETWORK_GRANT = "The operator can allow it with: toolcrib grant docker docker-network --here";

export function factsOf({ facts }: ToolboxContext<Spec>): DockerFacts {
  return facts["docker-engine"] as DockerFacts;
}
