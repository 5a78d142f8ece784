/** On a container with ports: the key of its link. */
export const LINK = "toolcrib.link";
/** On a relay, with the workspace's path. */
export const RELAY = "toolcrib.relay";
