import type Docker from "dockerode";
import { unlessMissing } from "../../engine/errors.ts";
import { shortId } from "../../engine/images.ts";
import type { Session } from "../../engine/session.ts";
import { LINK } from "../../ports/labels.ts";
import { isLinked, openLink } from "../../ports/links.ts";
import type { Row } from "../call.ts";
import type { Project, Service } from "../model.ts";
import { create, remove, resume, stop } from "./lifecycle.ts";
import type { Member } from "./members.ts";
import { containerName } from "./names.ts";
import { hashOf, planService } from "./plan.ts";
import { withRoom } from "./room.ts";

/** What one `up` has done so far. */
export interface Journal {
  /** Run in reverse if it fails. */
  undo: ((session: Session) => Promise<unknown>)[];
  /** The containers that have been replaced. They are removed once all is well. */
  replaced: Member[];
  newVolumes: string[];
}

export interface Task {
  project: Project;
  name: string;
  image: Docker.ImageInspectInfo;
  existing?: Member;
  /** Unset: only if it differs. */
  recreate?: boolean;
  grace?: number;
}

export interface Converged {
  container: Docker.Container;
  change: Row["change"];
}

/** Makes one service's container run as the file says, and does no more than that takes. */
export async function converge(session: Session, task: Task, journal: Journal): Promise<Converged> {
  const { project, name, image, existing } = task;
  const service = project.services.get(name) as Service;
  const ports = { ports: service.ports, shellPorts: service["x-shell-ports"] };
  if (existing) {
    const { info } = existing;
    const container = session.docker.getContainer(info.Id);
    const keep = !(task.recreate ?? existing.hash !== hashOf(project, service, image));
    const key = info.Config.Labels[LINK];
    if (keep && info.State.Running) {
      if (!key || isLinked(info.Config.Labels)) return { container, change: "unchanged" };
      // Another toolcrib started it, or its relay has gone. The shell's address in it cannot be changed.
      const [network] = Object.keys(info.NetworkSettings.Networks ?? {});
      if (network && ports.shellPorts.length === 0) {
        (await openLink(session, network, ports, key)).follow(container);
        return { container, change: "unchanged" };
      }
    } else if (keep && (await resume(session, info))) {
      journal.undo.push((later) => stop(later, info, 0));
      return { container, change: "started" };
    }
    if (keep)
      session.context.notice(`${name} could not go on as it was, so it has a new container. Its volumes are kept.`);
    await setAside(session, existing, task.grace, journal);
  }
  const onNewVolume = (volume: string): void => void journal.newVolumes.push(volume);
  const plan = await planService(withRoom(session), project, name, service, {
    image,
    container: containerName(project, name),
    onNewVolume,
  });
  const container = await create(session, plan, ports);
  journal.undo.push(async (later) => remove(later, await container.inspect()));
  return { container, change: existing ? "recreated" : "created" };
}

/** Stopped and under another name, so that a failure can bring it back. */
async function setAside(session: Session, member: Member, grace: number | undefined, journal: Journal): Promise<void> {
  const { info, service } = member;
  const container = session.docker.getContainer(info.Id);
  const name = info.Name.replace(/^\//, "");
  if (!(await unlessMissing(container.inspect()))) return;
  await stop(session, info, grace);
  journal.undo.push(async (later) => {
    if (info.State.Running && !(await resume(later, info))) throw new Error(`${service} could not be started again`);
  });
  await container.rename({ name: `${name}-${shortId(info.Id)}` });
  journal.undo.push(() => container.rename({ name }));
  journal.replaced.push(member);
}
