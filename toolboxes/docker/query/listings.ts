import { messageOf } from "../../../protocol/errors.ts";
import { ToolcribError } from "../../kit/index.ts";
import { listedPorts } from "../engine/containers.ts";
import { shortId } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { isRelay } from "../ports/labels.ts";
import { isOwnContainer, plainName, WORKSPACE } from "../rules/labels.ts";
import type { Query } from "./read-query.ts";
import { ago, type Listing, sizeOf, timeOf } from "./table.ts";

const COMMAND_WIDTH = 20;

/** Another's command and labels can hold secrets, so they are left empty. */
export async function listContainers({ docker, context, signal }: Session, query: Query): Promise<Listing> {
  const { workspace } = context;
  const { name, ...filters } = query.filters;
  const fits = nameFilter(name);
  const all = query.all || "status" in filters || "exited" in filters;
  const found = await docker.listContainers({ all, filters, abortSignal: signal });
  const rows = found
    .filter(({ Labels }) => !isRelay(Labels))
    .map((container) => {
      const ours = isOwnContainer(container.Labels, workspace);
      const command = ours ? container.Command : "";
      const isLong = query.short && command.length > COMMAND_WIDTH;
      return {
        ID: query.short ? shortId(container.Id) : container.Id,
        Image: query.short && container.Image.startsWith("sha256:") ? shortId(container.Image) : container.Image,
        Command: JSON.stringify(isLong ? `${command.slice(0, COMMAND_WIDTH - 1)}…` : command),
        CreatedAt: timeOf(container.Created),
        RunningFor: ago(container.Created),
        State: container.State,
        Status: container.Status,
        Ports: listedPorts(container).join(", "),
        Names: plainName(workspace, container.Names[0] ?? ""),
        Networks: Object.keys(container.NetworkSettings?.Networks ?? {}).join(","),
        Labels: Object.entries(ours ? container.Labels : {})
          .map((pair) => pair.join("="))
          .join(","),
      };
    });
  return {
    rows: rows.filter(({ Names }) => fits(Names) || fits(`/${Names}`)).slice(0, query.last),
    headings: {
      ID: "CONTAINER ID",
      RunningFor: "CREATED",
      CreatedAt: "CREATED AT",
      State: "STATE",
      Networks: "NETWORKS",
      Labels: "LABELS",
    },
    columns: ["ID", "Image", "Command", "RunningFor", "Status", "Ports", "Names"],
    key: "ID",
  };
}

export async function listImages({ docker, signal }: Session, query: Query): Promise<Listing> {
  const reference = [...(query.filters.reference ?? []), ...query.operands];
  const filters = { ...query.filters, ...(reference.length > 0 && { reference }) };
  const found = await docker.listImages({ all: query.all, filters, abortSignal: signal });
  const rows = found.flatMap(({ Id, RepoTags, Created, Size }) =>
    (RepoTags?.length ? RepoTags : ["<none>:<none>"]).map((tag) => ({
      ID: query.short ? shortId(Id) : Id,
      Repository: tag.slice(0, tag.lastIndexOf(":")),
      Tag: tag.slice(tag.lastIndexOf(":") + 1),
      CreatedAt: timeOf(Created),
      CreatedSince: ago(Created),
      Size: sizeOf(Size),
    })),
  );
  const headings = { ID: "IMAGE ID", CreatedSince: "CREATED", CreatedAt: "CREATED AT" };
  return { rows, headings, columns: ["Repository", "Tag", "ID", "CreatedSince", "Size"], key: "ID" };
}

/** Only the workspace's own, since no other can be named. */
export async function listVolumes({ docker, context }: Session, query: Query): Promise<Listing> {
  const { workspace } = context;
  const { name, label = [], ...others } = query.filters;
  const { Volumes } = await docker.listVolumes({
    filters: { ...others, label: [...label, `${WORKSPACE}=${workspace}`] },
  });
  const all = (Volumes ?? []).map(({ Driver, Name }) => ({ Driver, Name: plainName(workspace, Name) }));
  const fits = nameFilter(name);
  const rows = all.filter(({ Name }) => fits(Name)).sort((a, b) => (a.Name < b.Name ? -1 : 1));
  return { rows, headings: { Name: "VOLUME NAME" }, columns: ["Driver", "Name"], key: "Name" };
}

/** The engine would compare with the names that it has, which start with the workspace's prefix. */
function nameFilter(patterns = [""]): (name: string) => boolean {
  try {
    const expressions = patterns.map((pattern) => new RegExp(pattern));
    return (name) => expressions.some((expression) => expression.test(name));
  } catch (error) {
    throw new ToolcribError("INVALID_ARGUMENT", `A name filter is a regular expression: ${messageOf(error)}`);
  }
}
