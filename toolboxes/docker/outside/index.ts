import type { Outside } from "../../../planner/outside.ts";
import { dockerEngine } from "./engine.ts";

export const docker: Outside = { probes: { "docker-engine": dockerEngine } };
