import type { Outside } from "../../../planner/outside.ts";
import { nixStore } from "./store.ts";

export const nix: Outside = { probes: { "nix-store": nixStore } };
