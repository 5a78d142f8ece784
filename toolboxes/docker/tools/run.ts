import type { Readable } from "node:stream";
import type Docker from "dockerode";
import { commandResult, defineTool, renderCommandResult, ToolcribError, timeoutMs, z } from "../../kit/index.ts";
import { followCommand } from "../engine/command.ts";
import { publishedPorts } from "../engine/containers.ts";
import { shortId } from "../engine/images.ts";
import { removeContainer } from "../engine/lease.ts";
import { withEngine } from "../engine/session.ts";
import { containerId, port, text, variables, volume } from "../fields.ts";
import { planContainer } from "../rules/container.ts";
import type { Context } from "../spec.ts";

export const run = defineTool({
  name: "run",
  summary: "Run a container, removed at exit unless detached.",
  description: "The workspace is at its own path. No outside network; containers reach each other by name.",
  tags: ["destructive", "network"],
  input: z.object({
    image: z.string(),
    command: z.array(text).optional(),
    workspace: z.enum(["none", "read", "write"]).optional().describe("Default read"),
    detach: z.boolean().optional(),
    name: containerId.optional(),
    entrypoint: text.optional(),
    env: variables.describe("NAME=value"),
    cwd: text.optional(),
    ports: z.array(port).optional().describe("[HOST:]PORT"),
    volumes: z.array(volume).optional().describe("NAME:/path"),
    tty: z.boolean().optional(),
    timeout_ms: timeoutMs,
  }),
  output: commandResult.partial().extend({ id: z.string(), ports: z.array(z.string()).optional() }),
  examples: [
    { description: "Run the tests", arguments: { image: "node:22", command: ["npm", "test"], workspace: "write" } },
    { description: "Start a server", arguments: { image: "redis:7", name: "cache", detach: true, workspace: "none" } },
  ],
  run: (input, context: Context) =>
    withEngine(context, input.timeout_ms, async (session) => {
      const { options, image, verify, requireCurrent } = await planContainer(session, input);
      session.signal.throwIfAborted();
      const container = await session.docker.createContainer(options);
      const id = shortId(container.id);
      let output: Readable | undefined;
      let keep = false;
      try {
        await requireImage(container, image);
        if (!input.detach) output = await attach(container);
        await requireCurrent();
        verify();
        await container.start();
        verify();
        if (output) {
          const exitCode = async (): Promise<number> =>
            (await container.wait({ abortSignal: session.signal })).StatusCode;
          return { id, ...(await followCommand(session, { container, output, tty: input.tty ?? false, exitCode })) };
        }
        const ports = publishedPorts(await container.inspect());
        session.signal.throwIfAborted();
        keep = true;
        return { id, ports };
      } finally {
        output?.destroy();
        if (!keep) await removeContainer(container);
      }
    }),
  render: ({ id, ports, ...result }) =>
    ports
      ? [`Started ${id}. Follow it with docker_logs, and end it with docker_stop.`, ...ports].join("\n")
      : `${renderCommandResult(commandResult.parse(result))} [container ${id}, removed]`,
});

/** The container is made from the name, for listings, and a build or a pull may have moved that since the checks. */
async function requireImage(container: Docker.Container, id: string): Promise<void> {
  if ((await container.inspect()).Image === id) return;
  throw new ToolcribError("FAILED", "The image was replaced while the container was starting. Call again.");
}

/** Before the start, so that no output is missed. */
async function attach(container: Docker.Container): Promise<Readable> {
  const stream: NodeJS.ReadableStream = await container.attach({ stream: true, stdout: true, stderr: true });
  return stream as Readable;
}
