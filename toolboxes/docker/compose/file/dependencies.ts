import { didYouMean } from "../../../../text/did-you-mean.ts";
import { ToolcribError } from "../../../kit/index.ts";
import { CONDITIONS, type Dependency } from "../model.ts";
import type { Review, Take } from "./review.ts";
import { childOf, entriesOf, flagOf, itemsOf, mistake, type Node, textOf } from "./tree.ts";

export interface Selection {
  /** None: every service without a profile, or with one of `profiles`. */
  services: string[];
  profiles: string[];
  /** Leaves out what they depend on. */
  alone?: boolean;
}

export interface Link {
  service: string;
  alias: string;
  node: Node;
}

export function readDependencies(take: Take, review: Review): Record<string, Dependency> {
  const all = new Map<string, Dependency>();
  for (const { service } of linksOf(take("links"))) all.set(service, { condition: "service_started", required: true });
  for (const [name, node] of entriesOf(take("depends_on"))) {
    const [given, required] = review.section(node, (inner) => [inner("condition"), inner("required")]);
    const condition = CONDITIONS.find((known) => known === (given?.value ?? "service_started"));
    if (!condition) throw mistake(given ?? node, `expected one of ${CONDITIONS.join(", ")}.`);
    all.set(name, { condition, required: !required || flagOf(required) });
  }
  return Object.fromEntries(all);
}

export function linksOf(list: Node | undefined): Link[] {
  return itemsOf(list).map((node) => {
    const [service = "", alias = service] = textOf(node).split(":");
    return { service, alias, node };
  });
}

/** The services that a call is about, each after the ones that it depends on. */
export function selectServices(all: Map<string, Node>, { services, profiles, alone }: Selection): Map<string, Node> {
  const chosen = new Map<string, Node>();
  const profilesOf = (node: Node | undefined): string[] => itemsOf(childOf(node, "profiles")).map(textOf);
  const active = [...profiles, ...services.flatMap((name) => profilesOf(all.get(name)))];
  const isActive = (node: Node): boolean =>
    profilesOf(node).length === 0 || active.includes("*") || profilesOf(node).some((name) => active.includes(name));

  function add(name: string, path: string[]): void {
    const node = all.get(name);
    if (!node) throw noService(name, [...all.keys()]);
    if (chosen.has(name)) return;
    const linked = linksOf(childOf(node, "links")).map(({ service, node: link }) => [service, link] as const);
    for (const [other, edge] of [...linked, ...entriesOf(childOf(node, "depends_on"))]) {
      const target = all.get(other);
      const required = edge.value instanceof Map ? childOf(edge, "required") : undefined;
      if (required && !flagOf(required) && !(target && isActive(target))) continue;
      if (!target) throw mistake(edge, `there is no such service.${didYouMean(other, all.keys())}`);
      if (path.includes(other)) throw mistake(edge, `services wait for each other: ${[...path, other].join(", ")}.`);
      if (!alone || services.includes(other)) add(other, [...path, other]);
    }
    chosen.set(name, node);
  }

  const wanted = services.length > 0 ? services : [...all].filter(([, node]) => isActive(node)).map(([name]) => name);
  for (const name of wanted) add(name, [name]);
  return chosen;
}

export function noService(name: string, declared: string[]): ToolcribError {
  return new ToolcribError(
    "NOT_FOUND",
    `There is no service "${name}".${didYouMean(name, declared)} The services are: ${declared.join(", ")}.`,
  );
}
