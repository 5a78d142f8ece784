import type { Outside } from "../../../planner/outside.ts";
import { buildersSandbox, serveBuilder } from "./builders.ts";
import { nixStore } from "./store.ts";

export const nix: Outside = {
  probes: { "nix-store": nixStore },
  companion: buildersSandbox,
  answers: [serveBuilder],
  variables: [
    "NIX_CONF_DIR",
    "NIX_CONFIG_HOME",
    "NIX_USER_CONF_FILES",
    "NIX_DAEMON_SOCKET_PATH",
    "NIX_PATH",
    "NIX_INDEX_DATABASE",
  ],
};
