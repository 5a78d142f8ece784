import { isIP } from "node:net";
import type { Service } from "../model.ts";
import { denyReaching } from "./reaching.ts";
import { declaration, type Reading } from "./reading.ts";
import type { Review, Take } from "./review.ts";
import { childOf, entriesOf, flagOf, itemsOf, mistake, type Node, textOf } from "./tree.ts";

export function readNetworks(take: Take, reading: Reading): Service["networks"] {
  const { review } = reading;
  const [mode, given] = [take("network_mode"), take("networks")];
  const joined = entriesOf(given);
  if (mode?.value && joined.size > 0) throw mistake(mode, 'it cannot be used with "networks". Remove one.');
  if (mode?.value === "none") return {};
  if (mode?.value) review.ignore(mode, "the project's own network is used");
  if (joined.size === 0) return { default: { aliases: [] } };
  return Object.fromEntries(
    [...joined].map(([name, node]) => {
      if (name !== "default") declaration("networks", name, node, reading);
      return [name, { aliases: review.section(node, (inner) => itemsOf(inner("aliases")).map(textOf)) }];
    }),
  );
}

export function readNetwork(name: string, { tree, review }: Reading): { internal: boolean } {
  return review.section(childOf(childOf(tree, "networks"), name), (take) => {
    denyReaching("network", take, review);
    return { internal: flagOf(take("internal")) };
  });
}

export function readExtraHosts(list: Node | undefined, review: Review): string[] {
  const entries =
    list?.value instanceof Map
      ? [...list.value].flatMap(([name, child]) =>
          itemsOf(child).map((node) => [node, `${name}=${textOf(node)}`] as const),
        )
      : itemsOf(list).map((node) => [node, textOf(node)] as const);
  return entries.flatMap(([node, text]) => {
    const [, name, address = ""] = /^([\w.-]+)[=:] ?\[?([^\]]*)\]?$/.exec(text) ?? [];
    if (isIP(address)) return [`${name}:${address}`];
    if (address !== "host-gateway") throw mistake(node, "expected NAME=ADDRESS.");
    review.ignore(node, "to reach a server in the shell at host.docker.internal, list its port in x-shell-ports");
    return [];
  });
}
