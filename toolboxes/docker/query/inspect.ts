import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { lookUpContainer } from "../engine/containers.ts";
import { findImage } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { containerId } from "../fields.ts";
import { isOwnContainer, plainName, WORKSPACE } from "../rules/labels.ts";
import { parseReference } from "../rules/reference.ts";
import { healthOf } from "../rules/steady.ts";
import type { Query } from "./read-query.ts";

/** What `docker inspect` prints, without the values of variables, and with only the state of what is not ours. */
export async function inspect(session: Session, { operands, type, format }: Query): Promise<string> {
  const found: object[] = [];
  for (const name of operands) found.push(await describe(session, name, type));
  return format ? found.map((each) => `${format.template(each)}\n`).join("") : `${JSON.stringify(found, null, 4)}\n`;
}

async function describe(session: Session, name: string, type: string | undefined): Promise<object> {
  const { workspace } = session.context;
  const mayBeContainer = (type ?? "container") === "container" && containerId.safeParse(name).success;
  const container = mayBeContainer && (await lookUpContainer(session, name));
  if (container) return describeContainer(container, workspace);
  const image = (type ?? "image") === "image" && parseReference(name) && (await findImage(session, name));
  if (!image) throw new ToolcribError("FAILED", `No such object: ${name}`);
  const { Id, RepoTags, RepoDigests, Created, Architecture, Os, Size, RootFS, Config } = image;
  const shown = Config?.Labels?.[WORKSPACE] === workspace ? Config : { ...common(Config), Volumes: Config?.Volumes };
  return { Id, RepoTags, RepoDigests, Created, Architecture, Os, Size, RootFS, Config: shown };
}

function describeContainer(found: Docker.ContainerInspectInfo, workspace: string): object {
  const { Id, Created, Image, RestartCount, State, Config, NetworkSettings, Path, Args, Mounts } = found;
  const ours = isOwnContainer(Config.Labels, workspace);
  const Status = healthOf(State);
  const Health = Status && { ...State.Health, Status, Log: ours ? State.Health?.Log : [] };
  return {
    ...{ Id, Created, Image, RestartCount, Name: `/${plainName(workspace, found.Name)}` },
    ...(ours && { Path, Args, Mounts }),
    State: { ...State, Health },
    Config: { ...(ours && Config), ...common(Config), Image: Config.Image },
    NetworkSettings,
  };
}

function common(
  config: Pick<Docker.ContainerInspectInfo["Config"], "User" | "WorkingDir" | "ExposedPorts" | "Env"> | undefined,
): object {
  const { User, WorkingDir, ExposedPorts, Env } = config ?? {};
  return { User, WorkingDir, ExposedPorts, Env: Env?.map((entry) => entry.replace(/=.*/s, "=(hidden)")) };
}
