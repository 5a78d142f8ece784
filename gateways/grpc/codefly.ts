import type { CallRequest } from "../../host/request.ts";
import { dottedName } from "../../protocol/names.ts";
import { type Fields, isFields, type ToolResult } from "../../protocol/wire.ts";
import type { Dialect } from "./dialect.ts";

// All that `--compat codefly` changes: the places where codefly's shape collides with a released one.

/** By codefly's tool: the fields to put in place of toolcrib's. The others stay. */
const SHAPES = new Map<string, (data: Fields) => Fields>([
  [
    "git.status",
    ({ files }) => ({
      files: Object.fromEntries(rows(files).map(({ path, index, worktree }) => [path, `${index}${worktree}`])),
    }),
  ],
  ["docker.list_images", ({ images }) => ({ images: rows(images).map((image) => ({ ...image, id: image.full_id })) })],
  [
    "docker.inspect_container",
    ({ full_id, full_name, image_id, exit_code = 0 }) => ({ id: full_id, name: full_name, image: image_id, exit_code }),
  ],
  ["nix.flake_metadata", ({ metadata }) => (isFields(metadata) ? metadata : {})],
]);

const DEFAULT_COMMITS = 20;

export function codeflyDialect(own: Dialect): Dialect {
  return {
    tools: async () =>
      (await own.tools()).map((spec) => (SHAPES.has(spec.name) ? { ...spec, output_schema: undefined } : spec)),
    async call(request) {
      const tool = dottedName(request.tool);
      const result = await (tool === "git.log" ? wholeLog(own, request) : own.call(request));
      // A call that went on as a job has none of its tool's fields yet.
      return "job_id" in result.data
        ? result
        : { ...result, data: { ...result.data, ...SHAPES.get(tool)?.(result.data) } };
    },
    encode(outcome, tool) {
      const response = own.encode(outcome, tool);
      return Object.assign(response, { content: response.content?.filter(({ body }) => body?.case === "structured") });
    },
  };
}

/** codefly's clients know no pages, and take fewer commits than they asked for as the end of the history. */
async function wholeLog(own: Dialect, request: CallRequest): Promise<ToolResult> {
  const limit = Number(request.arguments.limit || DEFAULT_COMMITS);
  let result = await own.call(request);
  while (result.data.next_skip && rows(result.data.commits).length < limit) {
    const { commits, next_skip: skip, next_step: _, ...rest } = result.data;
    const remaining = limit - rows(commits).length;
    const next = await own.call({ ...request, arguments: { ...request.arguments, skip, limit: remaining } });
    result = { ...next, data: { ...rest, ...next.data, commits: [...rows(commits), ...rows(next.data.commits)] } };
  }
  return result;
}

function rows(list: unknown): Fields[] {
  return Array.isArray(list) ? list.filter(isFields) : [];
}
