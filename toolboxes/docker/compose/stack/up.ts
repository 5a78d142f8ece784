import type Docker from "dockerode";
import { messageOf } from "../../../../protocol/errors.ts";
import { ToolcribError } from "../../../kit/index.ts";
import { engineError } from "../../engine/errors.ts";
import type { Session } from "../../engine/session.ts";
import type { Row } from "../call.ts";
import type { Project, Service } from "../model.ts";
import { type Converged, converge, type Journal } from "./converge.ts";
import { removeNetworksIfIdle } from "./down.ts";
import { blame, imageFor } from "./images.ts";
import { remove } from "./lifecycle.ts";
import { listMembers, memberOf, rowOf } from "./members.ts";
import { imageName } from "./names.ts";
import { awaitCondition, Unready } from "./readiness.ts";
import { requireNoClash, requireRoom } from "./room.ts";

export interface UpOptions {
  build?: boolean;
  /** The services to make anew even if nothing differs, or false to keep even those that do. */
  recreate?: string[] | false;
  grace?: number;
  /** A service that `run` starts by itself. Only what it waits for is seen to. */
  leaveOut?: string;
}

type Started = Converged & { since: number };

const UNDO_MS = 60_000;

/** Brings every service up and waits for it, or else leaves the project as it was. */
export async function up(session: Session, project: Project, options: UpOptions): Promise<Row[]> {
  const names = [...project.services].flatMap(([name, { scale }]) =>
    name === options.leaveOut || scale === 0 ? [] : [name],
  );
  requireNoClash(project, names);
  await requireRoom(session, project, names);
  const images = new Map<string, Docker.ImageInspectInfo>();
  for (const name of names) {
    const tag = imageName(session.context.workspace, project, name);
    if (!images.has(tag)) images.set(tag, await imageFor(session, project, name, options.build));
  }
  session.context.started();
  const journal: Journal = { undo: [], replaced: [], newVolumes: [] };
  const rows = await startAll(session, project, { names, images, journal }, options).catch(async (error: unknown) => {
    const left = await undo(session, project, journal);
    const { code, message } = engineError(error);
    throw code === "INTERNAL" ? error : new ToolcribError(code, `${message}\n${left}`);
  });
  await Promise.all(journal.replaced.map(({ info }) => remove(session, info)));
  return rows;
}

/** Each starts as soon as its own conditions hold. After the first failure, nothing more starts. */
async function startAll(
  outer: Session,
  project: Project,
  { names, images, journal }: { names: string[]; images: Map<string, Docker.ImageInspectInfo>; journal: Journal },
  { recreate, grace, leaveOut }: UpOptions,
): Promise<Row[]> {
  const failed = new AbortController();
  const session = { ...outer, signal: AbortSignal.any([outer.signal, failed.signal]) };
  const members = await listMembers(session, project.name);
  const started = new Map<string, Promise<Started>>();

  async function awaitDependencies(name: string): Promise<void> {
    for (const [other, { condition, required }] of Object.entries((project.services.get(name) as Service).depends_on)) {
      const dependency = await started.get(other);
      if (!dependency || condition === "service_started") continue;
      session.context.progress(`${name} waits for ${other}`);
      await awaitCondition(session, dependency.container, condition, dependency.since).catch((error: unknown) => {
        if (required || !(error instanceof Unready)) throw error;
      });
    }
  }

  async function start(name: string): Promise<Started> {
    await awaitDependencies(name);
    session.signal.throwIfAborted();
    session.context.progress(`Starting ${name}`);
    const task = {
      project,
      name,
      image: images.get(imageName(session.context.workspace, project, name)) as Docker.ImageInspectInfo,
      existing: members.find(({ service, hash }) => service === name && hash),
      recreate: recreate && (recreate.includes(name) || undefined),
      grace,
    };
    // With the call's own signal: another service's failure must not cut this short, where it could not be undone.
    const converged = await converge(outer, task, journal).catch(blame(name));
    return { ...converged, since: converged.change === "unchanged" ? 0 : Date.now() };
  }

  async function finish(name: string, starting: Promise<Started>): Promise<Row> {
    const { container, change, since } = await starting;
    try {
      return rowOf(session, await awaitCondition(session, container, "ready", since), change);
    } catch (error) {
      if (!(error instanceof Unready) || error.code === "TIMEOUT" || !isOptional(project, name)) throw error;
      session.context.notice(error.message);
      return rowOf(session, memberOf(await container.inspect()), change);
    }
  }

  for (const name of names) started.set(name, start(name));
  const rows = [...started].map(([name, starting]) => finish(name, starting));
  const all = [...rows, ...(leaveOut ? [awaitDependencies(leaveOut)] : [])];
  await Promise.all(all.map((work) => work.catch((error: unknown) => failed.abort(error))));
  failed.signal.throwIfAborted();
  return Promise.all(rows);
}

/** Others name it, and each says `required: false`. */
function isOptional({ services }: Project, name: string): boolean {
  const edges = [...services.values()].flatMap(({ depends_on }) =>
    Object.hasOwn(depends_on, name) ? [depends_on[name]] : [],
  );
  return edges.length > 0 && edges.every((edge) => !edge?.required);
}

/** Returns what to tell of it. It has its own time, since the call's may be over. */
async function undo(outer: Session, { name }: Project, journal: Journal): Promise<string> {
  const session = { ...outer, signal: AbortSignal.timeout(UNDO_MS) };
  const problems: string[] = [];
  const steps = [
    ...journal.undo.toReversed(),
    ...journal.newVolumes.map((volume) => () => session.docker.getVolume(volume).remove()),
    () => removeNetworksIfIdle(session, name),
  ];
  for (const step of steps) await step(session).catch((error: unknown) => problems.push(messageOf(error)));
  if (problems.length > 0) return `Not all could be put back: ${problems.join("; ")}. See what runs with action "ps".`;
  return "What this call had started is undone. Fix the cause, and call again.";
}
