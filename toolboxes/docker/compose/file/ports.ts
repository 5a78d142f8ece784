import type { Port } from "../../ports/port.ts";
import type { Review } from "./review.ts";
import { itemsOf, mistake, type Node, textOf } from "./tree.ts";

const MAX_PORTS = 128;
const SHORT = /^(?:(?:(?:\[[^\]]*\]|[^/]*):)?([\d-]*):)?([\d-]+)(?:\/(\w+))?$/;

export function readPorts(list: Node | undefined, review: Review): Port[] {
  const ports = new Map<string, Port>();
  for (const node of itemsOf(list)) {
    const [published, target, protocol = "tcp"] = partsOf(node, review);
    if (protocol.toLowerCase() !== "tcp") {
      review.ignore(node, "only TCP reaches the shell");
      continue;
    }
    for (const port of pair(node, published, target)) ports.set(`${port.published}:${port.target}`, port);
    if (ports.size > MAX_PORTS) throw mistake(node, `a service can have ${MAX_PORTS} ports. List fewer.`);
  }
  return [...ports.values()];
}

export function readShellPorts(list: Node | undefined): number[] {
  return [...new Set(itemsOf(list).flatMap((node) => rangeOf(node, textOf(node))))];
}

/** The address is left out, since it is always the shell's localhost. */
function partsOf(node: Node, review: Review): (string | undefined)[] {
  if (typeof node.value === "string") return SHORT.exec(node.value.slice(0, 100))?.slice(1) ?? [];
  return review.section(node, (take) => {
    for (const key of ["host_ip", "name", "mode", "app_protocol"]) take(key);
    return ["published", "target", "protocol"].map(take).map((part) => part && textOf(part));
  });
}

function pair(node: Node, published: string | undefined, target = ""): Port[] {
  const targets = rangeOf(node, target);
  if (!published || published === "0") return targets.map((port) => ({ target: port }));
  const outer = rangeOf(node, published);
  if (targets.length > 1 && outer.length !== targets.length) throw mistake(node, "its two ranges differ in length.");
  return targets.map((port, index) => ({ target: port, published: outer[index] }));
}

function rangeOf(node: Node, text: string): number[] {
  const [first = 0, last = first] = /^\d+(-\d+)?$/.test(text) ? text.split("-").map(Number) : [];
  if (first < 1 || last < first || last > 65535) throw mistake(node, "expected a port such as 5432 or 8080:80.");
  if (last - first >= MAX_PORTS) throw mistake(node, `a service can have ${MAX_PORTS} ports. Shorten the range.`);
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}
