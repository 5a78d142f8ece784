import type { Review, Take } from "./review.ts";
import { childOf, entriesOf, flagOf, itemsOf, type Node, textOf } from "./tree.ts";

type Rule = [keys: string, why: string, applies?: (node: Node) => boolean];

const NAMESPACE = "a container never joins a namespace of the machine or of another container";
const PRIVILEGE = "a container never gets more privileges";
const DEVICE = "a container never gets a device";

const RULES = {
  service: [
    ["privileged", PRIVILEGE, flagOf],
    ["cap_add cgroup_parent runtime credential_spec", PRIVILEGE],
    ["security_opt", PRIVILEGE, (node) => !itemsOf(node).every(isNoNewPrivileges)],
    ["post_start pre_stop", PRIVILEGE, (node) => itemsOf(node).some((hook) => flagOf(childOf(hook, "privileged")))],
    ["devices device_cgroup_rules gpus", DEVICE],
    ["pid ipc uts cgroup userns_mode", NAMESPACE, (node) => !["private", "shareable", "none"].includes(textOf(node))],
    ["network_mode", NAMESPACE, (node) => !["none", "bridge", "default"].includes(textOf(node))],
    ["use_api_socket", "a container never gets the engine's socket", flagOf],
    ["external_links volumes_from", "a container gets nothing of another container"],
    ["provider models", "it would run a program on the machine"],
  ],
  reservations: [["devices", DEVICE]],
  build: [
    ["privileged", "a build never gets more privileges", flagOf],
    ["entitlements", "a build never gets more privileges"],
    ["ssh", "a build never gets an SSH agent or key"],
    ["network", "a build never joins another network", (node) => !["none", "default"].includes(textOf(node))],
    ["additional_contexts", "a build gets only its own context"],
  ],
  volume: [
    ["external", "a volume must be the project's own", isExternal],
    ["driver", "only the engine's own driver is used", (node) => textOf(node) !== "local"],
    ["driver_opts", "these can mount any folder or device of the machine"],
  ],
  network: [
    ["external", "a network must be the project's own", isExternal],
    ["driver", "only a bridge is used", (node) => textOf(node) !== "bridge"],
    ["driver_opts", "these can join a network of the machine"],
  ],
  file: [["external", "it must come from the project's own files", isExternal]],
} satisfies Record<string, Rule[]>;

/** Denies each key that would reach further than `docker_run` does. Keys that no reader takes never reach the engine. */
export function denyReaching(kind: keyof typeof RULES, take: Take, review: Review): void {
  const rules: Rule[] = RULES[kind];
  for (const [keys, why, applies] of rules) {
    for (const node of keys.split(" ").map(take)) {
      if (!node || isEmpty(node)) continue;
      if (applies?.(node) ?? true) review.deny(node, why);
      else if (Array.isArray(node.value) && keys !== "security_opt") review.ignore(node);
    }
  }
}

function isEmpty(node: Node): boolean {
  return node.value instanceof Map ? entriesOf(node).size === 0 : node.value?.length === 0;
}

function isNoNewPrivileges(node: Node): boolean {
  return /^no-new-privileges([:=]true)?$/.test(textOf(node));
}

/** An older form is `external: {name: …}`. */
function isExternal(node: Node): boolean {
  return node.value instanceof Map || flagOf(node);
}
