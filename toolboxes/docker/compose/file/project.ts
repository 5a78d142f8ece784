import { basename } from "node:path";
import { ToolcribError } from "../../../kit/index.ts";
import type { Project, Service } from "../model.ts";
import { assemble } from "./assemble.ts";
import { linksOf, type Selection, selectServices } from "./dependencies.ts";
import { type Choice, findSources, type Sources } from "./find.ts";
import { interpolate } from "./interpolate.ts";
import { readNetwork } from "./networks.ts";
import { parseTree } from "./parse.ts";
import type { Reach } from "./paths.ts";
import type { Reading } from "./reading.ts";
import { Review } from "./review.ts";
import { readService } from "./service.ts";
import { childOf, entriesOf, type Node, nameOf, textOf } from "./tree.ts";

export interface Request extends Choice {
  workspace: string;
  hidden: string[];
  /** In place of the project's own name. */
  name?: string;
}

export interface Checked {
  project: Project;
  /** Each with its file and line. */
  ignored: string[];
  /** The variables that were read as empty. */
  unset: string[];
}

/** A project whose files have been found. What only stops or looks at it needs no more than this. */
export interface Found {
  name: string;
  folder: string;
  /** Reads the services, and throws unless all of those selected may run. */
  check(selection: Selection): Checked;
}

export function findProject({ workspace, hidden, name: given, ...choice }: Request): Found {
  const reach: Reach = { workspace, hidden, review: new Review() };
  const sources = findSources(choice, reach);
  const written = given || sources.variables.get("COMPOSE_PROJECT_NAME") || nameIn(sources, reach);
  const name = (written || basename(sources.folder))
    .toLowerCase()
    .replace(/[^a-z\d_-]/g, "")
    .replace(/^[_-]+/, "")
    .slice(0, 64);
  const found = { name: name || "default", folder: sources.folder };
  const variables = new Map([...sources.variables, ["COMPOSE_PROJECT_NAME", found.name]]);
  return { ...found, check: (selection) => check(found.name, { ...sources, variables }, reach, selection) };
}

function nameIn({ files, variables }: Sources, { review }: Reach): string | undefined {
  const node = files.map(({ text, origin }) => childOf(parseTree(text, origin), "name")).findLast(Boolean);
  return node && interpolate(textOf(node), node.origin, { lookUp: (name) => variables.get(name), review });
}

function check(name: string, sources: Sources, reach: Reach, selection: Selection): Checked {
  const { folder, variables } = sources;
  const { review } = reach;
  const tree = assemble(sources, reach);
  let project: Project;
  try {
    const all = entriesOf(childOf(tree, "services"));
    if (!tree || all.size === 0) {
      throw new ToolcribError("INVALID_ARGUMENT", `${sources.files[0]?.origin.file} has no "services". Add some.`);
    }
    review.section(tree, (take) =>
      ["name", "version", "services", "volumes", "networks", "secrets", "configs"].map(take),
    );
    const inherited = (variables.get("COMPOSE_PROFILES") ?? "").split(",").map((profile) => profile.trim());
    const profiles = selection.profiles.length > 0 ? selection.profiles : inherited;
    const reading: Reading = { ...reach, tree, variables };
    const services = readServices(selectServices(all, { ...selection, profiles }), all, reading);
    const joined = new Set([...services.values()].flatMap(({ networks }) => Object.keys(networks)));
    const networks = new Map([...joined].map((network) => [network, readNetwork(network, reading)]));
    project = { name, folder, services, declared: [...all.keys()], networks };
  } catch (error) {
    // What was denied may be the cause, such as the file that holds a service's image.
    review.conclude();
    throw error;
  }
  return { project, ignored: review.conclude(), unset: [...review.unset] };
}

/** A service may run the image that another one builds. */
function withSharedBuild(node: Node, all: Map<string, Node>): Node {
  const image = childOf(node, "image")?.value;
  if (!image || childOf(node, "build")) return node;
  const builder = [...all.values()].find(
    (other) => childOf(other, "image")?.value === image && childOf(other, "build"),
  );
  const build = childOf(builder, "build");
  return build ? { ...node, value: new Map([...entriesOf(node), ["build", build]]) } : node;
}

function readServices(chosen: Map<string, Node>, all: Map<string, Node>, reading: Reading): Map<string, Service> {
  const services = new Map(
    [...chosen].map(([name, node]) => [nameOf(node, name), readService(withSharedBuild(node, all), reading)]),
  );
  // From every service, so that a container is the same whichever others a call names.
  for (const { service, alias } of [...all.values()].flatMap((node) => linksOf(childOf(node, "links")))) {
    for (const { aliases } of Object.values(services.get(service)?.networks ?? {})) {
      if (alias !== service && !aliases.includes(alias)) aliases.push(alias);
    }
  }
  return services;
}
