import { entriesOf, itemsOf, longForm, type Node, textOf } from "./tree.ts";

/** A later list takes the place of these. Any other is appended. */
const REPLACED = ["command", "entrypoint", "test"];

/** A later file over an earlier one, or a service over the one that it extends. Nothing is left of a `!reset`. */
export function merge(base: Node | undefined, over: Node, key = ""): Node | undefined {
  if (over.tag === "!reset") return undefined;
  const under = over.tag === "!override" ? undefined : base?.value;
  if (over.value instanceof Map) {
    const value = new Map(under instanceof Map ? under : []);
    for (const [name, child] of over.value) {
      // A variable without a value is a value too, while an empty key changes nothing.
      const merged = merge(key === "environment" ? undefined : value.get(name), child, name);
      if (merged) value.set(name, merged);
      else value.delete(name);
    }
    return { ...over, value };
  }
  if (over.value === null && under !== undefined && !REPLACED.includes(key)) return base;
  if (!Array.isArray(over.value) || !Array.isArray(under) || REPLACED.includes(key)) return over;
  return { ...over, value: [...under, ...over.value] };
}

/** Gives one form to each key that has two, so that either merges with the other. */
export function normalizeService(service: Node): Node {
  return rewrite(service, {
    build: (build) => rewrite(longForm(build, "context"), { args: asMapping }),
    environment: asMapping,
    depends_on: asMapping,
    networks: asMapping,
    env_file: asList,
    tmpfs: asList,
  });
}

function rewrite(node: Node, forms: Record<string, (child: Node) => Node>): Node {
  if (node.value === null) return node;
  const value = new Map(entriesOf(node));
  for (const [key, form] of Object.entries(forms)) {
    const child = value.get(key);
    if (child && child.value !== null) value.set(key, form(child));
  }
  return { ...node, value };
}

function asList(node: Node): Node {
  return { ...node, value: itemsOf(node) };
}

/** `[A=1, B]` as `{A: 1, B: null}`. */
function asMapping(node: Node): Node {
  if (!Array.isArray(node.value)) return node;
  const entries = node.value.map((item): [string, Node] => {
    const [name = "", value = null] = textOf(item).split(/=(.*)/s);
    return [name, { ...item, value }];
  });
  return { ...node, value: new Map(entries) };
}
