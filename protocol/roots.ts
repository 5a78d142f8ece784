import { realpathSync } from "node:fs";
import { fileURLToPath, pathToFileURL } from "node:url";
import { isInside } from "../system/paths.ts";
import { ToolcribError } from "./errors.ts";

/** A sandbox is fixed when it starts, so a call can be held to its roots only if they cover the whole workspace. */
export function checkRoots(roots: string[], workspace: string): void {
  if (roots.length === 0 || roots.some((root) => covers(root, workspace))) return;
  throw new ToolcribError(
    "DENIED",
    `This server cannot narrow a call to the given roots, so nothing ran. Send no roots or ${pathToFileURL(workspace)}, ` +
      "or start a server whose --workspace is the narrower folder.",
  );
}

function covers(root: string, workspace: string): boolean {
  try {
    return isInside(workspace, realpathSync(fileURLToPath(root)));
  } catch {
    return false;
  }
}
