import { defineTool, z } from "../../kit/index.ts";
import { listedPorts } from "../engine/containers.ts";
import { shortId } from "../engine/images.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { isRelay } from "../ports/labels.ts";
import { isOwnContainer, plainName } from "../rules/labels.ts";
import type { Context } from "../spec.ts";
import { oursFirst, renderRows } from "./listing.ts";

const container = z.object({
  id: z.string(),
  name: z.string(),
  names: z.array(z.string()).describe("As the engine has them."),
  image: z.string(),
  state: z.string(),
  status: z.string(),
  ports: z.array(z.string()),
  ours: z.boolean().describe("Started from this workspace, so exec, logs and stop work on it."),
});

export const listContainers = defineTool({
  name: "list_containers",
  summary: "List running containers, or all.",
  tags: ["read-only"],
  input: z.object({ all: z.boolean().optional() }),
  output: z.object({ containers: z.array(container), total: z.int() }),
  examples: [{ description: "With the stopped ones", arguments: { all: true } }],
  run: ({ all = false }, context: Context) =>
    withEngine(context, QUICK_MS, async ({ docker, signal }) => {
      const rows = (await docker.listContainers({ all, abortSignal: signal }))
        .filter(({ Labels }) => !isRelay(Labels))
        .map((found) => ({
          id: shortId(found.Id),
          name: plainName(context.workspace, found.Names[0] ?? ""),
          names: found.Names,
          image: found.Image,
          state: found.State,
          status: found.Status,
          ports: listedPorts(found),
          ours: isOwnContainer(found.Labels, context.workspace),
        }));
      return { containers: oursFirst(rows), total: rows.length };
    }),
  render: ({ containers, total }) =>
    renderRows(
      containers.map((row) => [row.id, row.name, row.image, row.status, ...row.ports, row.ours ? "" : "(not yours)"]),
      total,
      "containers",
    ),
});
