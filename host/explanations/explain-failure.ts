import { SHELL } from "../../registry/registry.ts";
import type { Remark } from "../../supervisor/run.ts";
import { refusedPaths } from "../denials.ts";
import { ignoredProxy, machinePorts } from "./connections.ts";
import type { Failure } from "./failure.ts";
import { missingPaths } from "./missing-paths.ts";
import { ownership, systemChange } from "./privileges.ts";

/** What the sandbox had to do with the errors in a call's output. `earlier` is what the call has been told already. */
export function explainFailure(failure: Failure, readOnly: boolean, earlier: Remark[]): Remark[] {
  const { toolbox } = failure;
  const writes = refusedPaths(failure, readOnly);
  // Other toolboxes print what went wrong elsewhere, as in a container.
  if (toolbox.name !== SHELL && !toolbox.grants.toolchains) return writes;
  const system = systemChange(failure);
  const paths = [...writes, ...missingPaths(failure)];
  const wasProxied = earlier.some(({ kind }) => kind === "host");
  return [
    ...system,
    // A grant of a package manager's own files would not help.
    ...paths.filter(({ target = "" }) => system.length === 0 || !/^\/(var|etc|usr|run)\//.test(target)),
    ...ownership(failure),
    ...machinePorts(failure),
    ...ignoredProxy(failure, wasProxied),
  ];
}
