import { resolve } from "node:path";
import type { Outside } from "../../../planner/outside.ts";
import { serviceCall } from "../service.ts";

export const bash: Outside = {
  propose: async (project) => (await import("./propose.ts")).proposeEnvironment(project),
  shell: {
    scriptOf({ command, cwd, stdin }, workspace) {
      if (typeof command !== "string") return undefined;
      const folder = resolve(workspace, typeof cwd === "string" ? cwd : ".");
      return { script: command, cwd: folder, workspace, stdin: typeof stdin === "string" ? stdin : undefined };
    },
    withScript: (call, command) => ({ ...call, command }),
    serviceCall,
    forwards: (spec) => spec.on_owned === "forward",
    // The parser loads with the first script that the host has to read.
    read: async (script, names) => (await import("./read.ts")).readScript(script, names),
  },
};
