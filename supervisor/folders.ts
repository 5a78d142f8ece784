import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { xdgFolders } from "../planner/environment.ts";
import type { Plan } from "../planner/plan.ts";

/** The folders of one running sandbox. */
export interface Folders {
  /** The host's alone. */
  root: string;
  /** Writable inside: sockets and pipes. */
  shared: string;
  /** Read-only inside: settings and masks. */
  setup: string;
  /** The toolbox's /tmp, which outlasts its restarts. */
  tmp: string;
  varTmp: string;
}

export function makeFolders(runtime: string, plan: Plan, serial: number): Folders {
  const root = join(runtime, String(serial));
  const folders = {
    root,
    shared: join(root, "io"),
    setup: join(root, "ro"),
    tmp: join(runtime, `tmp-${plan.toolbox.name}`),
    varTmp: join(runtime, `var-${plan.toolbox.name}`),
  };
  // The XDG folders are made only with a new HOME. Later, the sandbox may have put symlinks in their place.
  if (mkdirSync(plan.home, { recursive: true, mode: 0o700 })) {
    for (const folder of Object.values(xdgFolders(plan.home))) mkdirSync(folder, { recursive: true });
  }
  for (const folder of [
    folders.shared,
    join(folders.setup, "bin"),
    folders.tmp,
    folders.varTmp,
    plan.config.output_folder,
  ]) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  }
  return folders;
}
