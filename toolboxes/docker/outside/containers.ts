import { request } from "node:http";
import { z } from "zod";
import type { Container } from "../../../planner/container.ts";
import { systemCode } from "../../../protocol/errors.ts";
import { readSmallFile } from "../../../registry/links.ts";
import type { DockerFacts } from "../facts.ts";
import { LEASE, plainName, viewsOf, WORKSPACE } from "../rules/labels.ts";

const ENGINE_MS = 10_000;
/** A container can write and end before the event of that write is read. */
const JUST_ENDED_MS = 2000;

const listing = z.array(
  z.object({
    Id: z.string(),
    Labels: z.record(z.string(), z.string()),
  }),
);
const details = z.object({
  Name: z.string(),
  State: z.object({ Status: z.string(), Running: z.boolean(), Pid: z.number(), FinishedAt: z.string() }),
});

/** This host's containers that mount the workspace or parts of it. An engine on TCP has none. */
export async function findContainers({ engine, host }: DockerFacts, workspace: string): Promise<Container[]> {
  if ("problem" in engine || !("socket" in engine.address)) return [];
  const { socket } = engine.address;
  const filters = encodeURIComponent(JSON.stringify({ label: [`${WORKSPACE}=${workspace}`] }));
  const all = listing.parse((await ask(socket, "GET", `/containers/json?all=1&filters=${filters}`)) ?? []);
  const found = all.map(async ({ Id: id, Labels }): Promise<Container[]> => {
    const views = Labels[LEASE]?.startsWith(`${host}-`) ? viewsOf(Labels) : [];
    const answer = views.length > 0 && (await ask(socket, "GET", `/containers/${id}/json`));
    if (!answer) return [];
    const { Name, State } = details.parse(answer);
    // One that is about to start has its mounts fixed already.
    const isStarting = State.Status === "created";
    const running = State.Running || isStarting;
    if (!running && Date.now() - Date.parse(State.FinishedAt) > JUST_ENDED_MS) return [];
    // The engine may run in a virtual machine, where the id means another process.
    const isHere = State.Running && readSmallFile(`/proc/${State.Pid}/mountinfo`)?.includes(id);
    const isInPlace = views.every(({ source, target }) => source === workspace && target === workspace);
    const end = isStarting
      ? (["DELETE", `/containers/${id}?force=1&v=1`] as const)
      : (["POST", `/containers/${id}/kill`] as const);
    return [
      {
        id,
        name: `${plainName(workspace, Name)} (${id.slice(0, 12)})`,
        views,
        running,
        pid: isHere && isInPlace ? State.Pid : undefined,
        // Engines mask this folder anyway.
        spareFolder: "/sys/firmware",
        kill: async () => void (await ask(socket, end[0], end[1])),
      },
    ];
  });
  return (await Promise.all(found)).flat();
}

/** Nothing comes back for a container that has ended or gone, or from an engine that this user cannot reach. */
function ask(socketPath: string, method: string, path: string): Promise<unknown> {
  return new Promise<string>((resolve, reject) => {
    const sent = request(
      { socketPath, method, path, agent: false, signal: AbortSignal.timeout(ENGINE_MS) },
      (response) => {
        const { statusCode = 0 } = response;
        let body = "";
        response.setEncoding("utf8").on("error", reject);
        response.on("data", (text: string) => {
          body += text;
        });
        response.on("end", () => {
          if (statusCode === 404 || statusCode === 409) resolve("");
          else if (statusCode < 300) resolve(body);
          else reject(new Error(`the container engine answered ${statusCode}`));
        });
      },
    );
    sent.on("error", (error) =>
      /^(ENOENT|ECONNREFUSED|EACCES)$/.test(systemCode(error) ?? "") ? resolve("") : reject(error),
    );
    sent.end();
  }).then((body) => (body ? JSON.parse(body) : undefined));
}
