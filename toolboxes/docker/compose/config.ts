import { stringify } from "yaml";
import type { ParsedArgs } from "../../kit/index.ts";
import { parseReference, requirePinned } from "../rules/reference.ts";
import type { Context } from "../spec.ts";
import type { Outcome } from "./call.ts";
import type { Project, Service } from "./model.ts";
import { printed } from "./printed.ts";
import { digestOf, imageName } from "./stack/names.ts";

export function showConfig(project: Project, options: ParsedArgs, context: Context): Outcome {
  const config = modelOf(project);
  const names = [...project.services.keys()];
  if (options.has("-q")) return printed(context, []);
  if (options.has("--services")) return printed(context, names);
  if (options.has("--volumes")) return printed(context, volumesOf(project));
  if (options.has("--images"))
    return printed(
      context,
      names.map((name) => imageName(context.workspace, project, name)),
    );
  const asJson = options.value("--format") === "json";
  const text = asJson ? JSON.stringify(config, undefined, 2) : stringify(config, { lineWidth: 0, version: "1.1" });
  const unpinned = [...project.services.values()].flatMap(({ image = "", build }) =>
    build || isPinned(image) ? [] : [image],
  );
  if (unpinned.length > 0) {
    context.notice(
      `up will not pull these without a version other than "latest": ${[...new Set(unpinned)].join(", ")}.`,
    );
  }
  // The text is a Compose file again, in which one dollar sign would start a variable.
  return { config, ...printed(context, [text.trimEnd().replaceAll("$", () => "$$")]) };
}

function isPinned(image: string): boolean {
  try {
    requirePinned(parseReference(image));
    return true;
  } catch {
    return false;
  }
}

/** What will run, in the specification's long syntax. Ignored keys are not in it. */
function modelOf(project: Project): Record<string, unknown> {
  const { name, services, networks } = project;
  return withoutEmpty({
    name,
    services: Object.fromEntries([...services].map(([key, service]) => [key, serviceModel(service)])),
    networks: Object.fromEntries([...networks].map(([key, { internal }]) => [key, internal ? { internal } : {}])),
    volumes: Object.fromEntries(volumesOf(project).map((key) => [key, {}])),
    configs: Object.fromEntries(
      [...services.values()].flatMap(contentsOf).map(({ source, content }) => [source, { content }]),
    ),
  });
}

function serviceModel(service: Service): Record<string, unknown> {
  const { build, healthcheck, networks, stop_grace_period, volumes } = service;
  const { test, retries, ...times } = healthcheck ?? {};
  const spans = Object.entries(times).map(([key, ms]) => [key, formatDuration(ms)]);
  const model = withoutEmpty({
    ...service,
    build: build && withoutEmpty(build),
    healthcheck: withoutEmpty({ test, ...Object.fromEntries(spans), retries }),
    volumes: volumes.filter(({ type }) => type === "bind" || type === "volume").map(withoutEmpty),
    tmpfs: volumes.flatMap((mount) =>
      mount.type === "tmpfs" ? [`${mount.target}:${mount.options}`.replace(/:$/, "")] : [],
    ),
    configs: contentsOf(service).map(({ source, target }) => ({ source, target })),
    ports: service.ports.map(withoutEmpty),
    networks: Object.fromEntries(Object.entries(networks).map(([name, joined]) => [name, withoutEmpty(joined)])),
    network_mode: Object.keys(networks).length === 0 ? "none" : undefined,
    stop_grace_period: formatDuration(stop_grace_period),
  });
  // An empty one clears the image's.
  return service.entrypoint ? { ...model, entrypoint: service.entrypoint } : model;
}

function contentsOf({ volumes }: Service): { source: string; target: string; content: string }[] {
  return volumes.flatMap((mount) =>
    mount.type === "content" ? [{ ...mount, source: `text-${digestOf(mount.content)}` }] : [],
  );
}

function volumesOf({ services }: Project): string[] {
  const mounts = [...services.values()].flatMap(({ volumes }) => volumes);
  return [...new Set(mounts.flatMap((mount) => (mount.type === "volume" && mount.source ? [mount.source] : [])))];
}

function formatDuration(ms: number | undefined): string | undefined {
  return ms === undefined ? undefined : ms % 1000 === 0 ? `${ms / 1000}s` : `${ms}ms`;
}

function withoutEmpty(fields: object): Record<string, unknown> {
  const isFilled = (value: unknown): boolean =>
    value !== undefined && (typeof value !== "object" || Object.keys(value ?? {}).length > 0);
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => isFilled(value)));
}
