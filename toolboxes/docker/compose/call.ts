import { commandResult, folderPath, timeoutMs, workspacePath, z } from "../../kit/index.ts";
import { text, variables } from "../fields.ts";
import { ACTIONS } from "./options.ts";

const texts = z.array(text).optional();

export const input = z.object({
  action: z.enum(ACTIONS),
  file: workspacePath.optional(),
  services: texts,
  command: texts,
  cwd: folderPath.optional(),
  profiles: texts,
  variables,
  volumes: z.boolean().optional(),
  stdin: z.string().optional(),
  options: texts.describe("Compose flags"),
  timeout_ms: timeoutMs,
});

export const row = z.object({
  service: z.string(),
  name: z.string().describe("What docker_exec and docker_logs take."),
  id: z.string(),
  state: z.string(),
  health: z.string().optional(),
  exit_code: z.int().optional(),
  ports: z.array(z.string()).describe("On the shell's localhost."),
  change: z.enum(["created", "recreated", "started", "unchanged", "stopped", "removed"]).optional(),
});

export const output = commandResult.partial().extend({
  project: z.string(),
  services: z.array(row).optional(),
  images: z.array(z.object({ service: z.string(), tag: z.string() })).optional(),
  removed_volumes: z.array(z.string()).optional(),
  config: z.record(z.string(), z.unknown()).optional().describe("The resolved model. stdout has it as text."),
});

export type Input = z.output<typeof input>;
export type Row = z.output<typeof row>;
export type Outcome = Omit<z.output<typeof output>, "project">;
