import { statSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { defineTool, resolveInWorkspace, ToolcribError, timeoutMs, workspacePath, z } from "../../kit/index.ts";
import { extract, guardedBy } from "../copy/extract.ts";
import { withSource } from "../copy/source.ts";
import { findOwnContainer } from "../engine/containers.ts";
import { openStream } from "../engine/dial.ts";
import { statIn } from "../engine/path-stat.ts";
import { withEngine } from "../engine/session.ts";
import { containerId, text } from "../fields.ts";
import type { Context } from "../spec.ts";

export const copy = defineTool({
  name: "copy",
  summary: "Copy a file or folder out of your container, as docker cp does.",
  tags: ["destructive"],
  listed: false,
  input: z.object({
    id: containerId,
    path: text.min(1).describe("In the container. FOLDER/. is what the folder holds"),
    to: workspacePath,
    follow: z.boolean().optional().describe("Copy what a symlink at path leads to"),
    timeout_ms: timeoutMs,
  }),
  output: z.object({ path: z.string(), files: z.int(), bytes: z.int(), skipped: z.array(z.string()) }),
  examples: [{ description: "Fetch a build's result", arguments: { id: "built", path: "/app/dist", to: "." } }],
  run: ({ id, path, to, follow, timeout_ms }, context: Context) =>
    withEngine(context, timeout_ms, async (session) => {
      const { docker, signal } = session;
      const source = posix.resolve("/", path);
      const result = await withSource(session, await findOwnContainer(session, id), source, async (container) => {
        const stat = await statIn(container, source);
        const real = stat?.isLink && (follow || /\/\.?$/.test(path)) ? stat.linkTarget : source;
        const found = real === source ? stat : await statIn(container, real);
        if (!found) throw new ToolcribError("NOT_FOUND", `${id} has no ${source}. Look for it with docker_exec.`);
        const top = destinationOf(context.workspace, path, to, found.isFolder);
        const guards = await context.ask("guards", {});
        if (guardedBy(guards)(top))
          throw new ToolcribError("DENIED", `${top} is protected or hidden. Copy to another path.`);
        const archive = await openStream(docker, {
          method: "GET",
          path: `/containers/${container.id}/archive`,
          query: { path: real },
          signal,
        });
        return {
          path: top,
          ...(await extract(archive, { top, guards, signal, limitMb: context.spec.max_context_mb })),
        };
      });
      const skipped = result.skipped.slice(0, 100);
      if (skipped.length > 0)
        context.notice(`The copy left out what is protected, hidden or no plain file: ${skipped.join(", ")}`);
      // docker cp prints nothing.
      context.pipe?.write("stdout", Buffer.alloc(0));
      return { ...result, skipped };
    }),
  render: ({ path, files, bytes }) => `Copied ${files} files, ${bytes} bytes, to ${path}.`,
});

/** Into a folder that exists, and otherwise under the new name. */
function destinationOf(workspace: string, path: string, to: string, isFolder: boolean): string {
  const target = resolveInWorkspace(workspace, to);
  const stats = statSync(target, { throwIfNoEntry: false });
  if (stats?.isDirectory())
    return /(^|\/)\.$/.test(path) ? target : join(target, posix.basename(posix.resolve("/", path)));
  if (stats && isFolder)
    throw new ToolcribError("FAILED", `${path} is a folder and ${to} is a file. Copy to another path.`);
  resolveInWorkspace(workspace, to.endsWith("/") && !isFolder ? target : dirname(target), { folder: true });
  return target;
}
