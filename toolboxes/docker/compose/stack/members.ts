import type Docker from "dockerode";
import { isInside } from "../../../kit/index.ts";
import { unlessMissing } from "../../engine/errors.ts";
import { shortId } from "../../engine/images.ts";
import type { Session } from "../../engine/session.ts";
import { portsInShell } from "../../ports/links.ts";
import { isOwnContainer, plainName, WORKSPACE } from "../../rules/labels.ts";
import { healthOf } from "../../rules/steady.ts";
import type { Row } from "../call.ts";
import { AFTER, FOLDER, HASH, PROJECT, SERVICE } from "./names.ts";

/** One container of a project. */
export interface Member {
  service: string;
  /** Empty for one that `run` made. */
  hash: string;
  after: string[];
  info: Docker.ContainerInspectInfo;
}

export async function listMembers(session: Session, project: string): Promise<Member[]> {
  const listed = await listLabelled(session, `${PROJECT}=${project}`);
  const found = await Promise.all(listed.map(({ Id }) => unlessMissing(session.docker.getContainer(Id).inspect())));
  return found.flatMap((info) => (info ? [memberOf(info)] : [])).sort((a, b) => a.service.localeCompare(b.service));
}

export function memberOf(info: Docker.ContainerInspectInfo): Member {
  const { [SERVICE]: service = "", [HASH]: hash = "", [AFTER]: after = "" } = info.Config.Labels;
  return { service, hash, after: after.split(",").filter(Boolean), info };
}

/** The project that was started from this folder, or from the nearest above it. */
export async function projectIn(session: Session, cwd: string): Promise<string | undefined> {
  const above = (await listLabelled(session, PROJECT))
    .map(({ Labels }) => ({ name: Labels[PROJECT], folder: Labels[FOLDER] ?? "" }))
    .filter(({ folder }) => folder && isInside(cwd, folder));
  const deepest = Math.max(...above.map(({ folder }) => folder.length));
  const [name, other] = new Set(above.filter(({ folder }) => folder.length === deepest).map(({ name }) => name));
  return other === undefined ? name : undefined;
}

export function rowOf({ context }: Session, { service, info }: Member, change?: Row["change"]): Row {
  const { Id, Name, State, Config } = info;
  return {
    service,
    name: plainName(context.workspace, Name),
    id: shortId(Id),
    // Podman has a word of its own for one that has only just exited.
    state: State.Status === "stopped" ? "exited" : State.Status,
    health: State.Running ? healthOf(State) : undefined,
    exit_code: State.Running ? undefined : State.ExitCode,
    ports: State.Running ? portsInShell(Config.Labels) : [],
    change,
  };
}

export async function listLabelled({ docker, context }: Session, label: string): Promise<Docker.ContainerInfo[]> {
  const { workspace } = context;
  const all = await docker.listContainers({ all: true, filters: { label: [`${WORKSPACE}=${workspace}`, label] } });
  return all.filter(({ Labels }) => isOwnContainer(Labels, workspace));
}
