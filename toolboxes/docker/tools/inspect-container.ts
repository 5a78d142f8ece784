import { defineTool, z } from "../../kit/index.ts";
import { findContainer, publishedPorts } from "../engine/containers.ts";
import { shortId } from "../engine/images.ts";
import { QUICK_MS, withEngine } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import { isOwnContainer, plainName } from "../rules/labels.ts";
import { healthOf } from "../rules/steady.ts";
import type { Context } from "../spec.ts";

const texts = z.array(z.string());
/** The text has these in another form. */
const RESTATED = ["running", "status", "full_id", "full_name"];

export const inspectContainer = defineTool({
  name: "inspect_container",
  summary: "Show a container's state and settings.",
  tags: ["read-only"],
  input: z.object({ id: containerId }),
  output: z.object({
    id: z.string(),
    name: z.string(),
    image: z.string(),
    ours: z.boolean(),
    state: z.string(),
    exit_code: z.int().optional(),
    out_of_memory: z.boolean(),
    health: z.string().optional(),
    started: z.string(),
    command: texts.optional().describe("Only for this workspace's containers, since arguments can hold secrets."),
    cwd: z.string(),
    user: z.string(),
    env_names: texts,
    ports: texts,
    mounts: texts,
    networks: texts,
    created: z.string(),
    running: z.boolean(),
    status: z.string().describe("The same as state."),
    full_id: z.string(),
    full_name: z.string().describe("As the engine has it."),
    image_id: z.string(),
  }),
  examples: [{ description: "Why did it end?", arguments: { id: "cache" } }],
  run: ({ id }, context: Context) =>
    withEngine(context, QUICK_MS, async (session) => {
      const found = await findContainer(session, id);
      const { Config, State } = found;
      const ours = isOwnContainer(Config.Labels, context.workspace);
      return {
        id: shortId(found.Id),
        name: plainName(context.workspace, found.Name),
        image: Config.Image,
        ours,
        state: State.Status,
        exit_code: State.Running ? undefined : State.ExitCode,
        out_of_memory: State.OOMKilled,
        health: healthOf(State),
        started: State.StartedAt,
        command: ours ? [found.Path, ...found.Args] : undefined,
        cwd: Config.WorkingDir,
        user: Config.User,
        env_names: (Config.Env ?? []).map((entry) => entry.replace(/=.*/s, "")),
        ports: publishedPorts(found),
        mounts: found.Mounts.map(({ Type, Destination, RW }) => `${Destination} (${Type}, ${RW ? "rw" : "ro"})`),
        networks: Object.entries(found.NetworkSettings.Networks ?? {}).map(([name, { IPAddress }]) =>
          `${name} ${IPAddress}`.trim(),
        ),
        created: found.Created,
        running: State.Running,
        status: State.Status,
        full_id: found.Id,
        full_name: found.Name,
        image_id: found.Image,
      };
    }),
  render: (output) =>
    Object.entries(output)
      .filter(([key]) => !RESTATED.includes(key))
      .map(([key, value]) => `${key}: ${Array.isArray(value) ? value.join(", ") : (value ?? "")}`)
      .filter((line) => !line.endsWith(": "))
      .join("\n"),
});
