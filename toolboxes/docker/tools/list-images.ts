import { defineTool, z } from "../../kit/index.ts";
import { shortId } from "../engine/images.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { WORKSPACE } from "../rules/labels.ts";
import type { Context } from "../spec.ts";
import { oursFirst, renderRows } from "./listing.ts";

const image = z.object({
  id: z.string(),
  full_id: z.string(),
  tags: z.array(z.string()),
  repo_tags: z.array(z.string()).describe("As the engine has them."),
  size: z.number().describe("In bytes."),
  created: z.string(),
  created_unix: z.int(),
  ours: z.boolean().describe("Built from this workspace."),
});

export const listImages = defineTool({
  name: "list_images",
  summary: "List images.",
  tags: ["read-only"],
  input: z.object({}),
  output: z.object({ images: z.array(image), total: z.int() }),
  examples: [{ description: "What the engine has", arguments: {} }],
  run: (_, context: Context) =>
    withEngine(context, QUICK_MS, async ({ docker, signal }) => {
      const rows = (await docker.listImages({ abortSignal: signal })).map((found) => ({
        id: shortId(found.Id),
        full_id: found.Id,
        tags: (found.RepoTags ?? []).filter((tag) => tag !== "<none>:<none>"),
        repo_tags: found.RepoTags ?? [],
        size: found.Size,
        created: new Date(found.Created * 1000).toISOString(),
        created_unix: found.Created,
        ours: found.Labels?.[WORKSPACE] === context.workspace,
      }));
      return { images: oursFirst(rows), total: rows.length };
    }),
  render: ({ images, total }) =>
    renderRows(
      images.map(({ id, tags, size, created, ours }) => [
        id,
        ...tags,
        `${(size / 1e6).toFixed(1)} MB`,
        created.slice(0, 10),
        ours ? "(built here)" : "",
      ]),
      total,
      "images",
    ),
});
