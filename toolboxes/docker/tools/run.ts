import { commandResult, defineTool, renderCommandResult, ToolcribError, timeoutMs, z } from "../../kit/index.ts";
import { publishedPorts } from "../engine/containers.ts";
import { shortId } from "../engine/images.ts";
import { withEngine } from "../engine/session.ts";
import { runContainer, startContainer } from "../engine/start.ts";
import { containerId, port, text, user, variables, volume } from "../fields.ts";
import { linkRun } from "../ports/for-run.ts";
import { startLinked } from "../ports/with-ports.ts";
import { planContainer } from "../rules/container.ts";
import type { Context } from "../spec.ts";

const shellPort = z.int().refine((number) => number >= 1 && number <= 65535, "expected a port");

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
    ports: z.array(port).optional().describe("[SHELL:]PORT"),
    shell_ports: z.array(shellPort).optional().describe("Reached at host.docker.internal"),
    volumes: z.array(volume).optional().describe("NAME:/path or ./DIR:/path"),
    tty: z.boolean().optional(),
    user: user.optional(),
    stdin: z.string().optional(),
    keep: z.boolean().optional(),
    timeout_ms: timeoutMs,
  }),
  output: commandResult
    .partial()
    .extend({ id: z.string(), ports: z.array(z.string()).optional(), kept: z.boolean().optional() }),
  examples: [
    { description: "Run the tests", arguments: { image: "node:22", command: ["npm", "test"], workspace: "write" } },
    { description: "Start a server", arguments: { image: "redis:7", name: "cache", detach: true, workspace: "none" } },
  ],
  run(input, context: Context) {
    if (input.stdin !== undefined && (input.detach || input.tty)) {
      throw new ToolcribError("INVALID_ARGUMENT", "stdin goes with neither detach nor tty. Leave those out.");
    }
    return withEngine(context, input.timeout_ms, async (session) => {
      const plan = await planContainer(session, input);
      const link = await linkRun(session, plan, input.ports, input.shell_ports);
      if (!input.detach) return runContainer(session, plan, input).finally(() => link?.close());
      const container = await startLinked(link, () => startContainer(session, plan));
      const id = shortId(container.id);
      // A script expects the id alone.
      await context.pipe?.write("stdout", Buffer.from(`${id}\n`));
      return { id, ports: publishedPorts(await container.inspect()) };
    });
  },
  render: ({ id, ports, kept, ...result }) =>
    ports
      ? [`Started ${id}. Follow it with docker_logs, and end it with docker_stop.`, ...ports].join("\n")
      : `${renderCommandResult(commandResult.parse(result))} [container ${id}, ${kept ? "kept until docker_stop" : "removed"}]`,
});
