import { LEASE } from "../rules/labels.ts";

/** On a container with ports: the key of its link. */
export const LINK = "toolcrib.link";
/** On a relay, with the workspace's path. */
export const RELAY = "toolcrib.relay";

/** An image can give its containers any label, but those of a workspace have a lease too. */
export function isRelay(labels: Record<string, string> | null): boolean {
  return Boolean(labels?.[RELAY]) && !labels?.[LEASE];
}
