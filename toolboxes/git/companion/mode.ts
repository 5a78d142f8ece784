import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { COMPANION_VARIABLE } from "../../../schemas/toolbox-config.ts";

/** Whether this process has the shell's access, and none of git's own. */
export const IN_COMPANION: boolean = process.env[COMPANION_VARIABLE] !== undefined;

/** The shell's temporary folder, for the programs that the companion runs. */
export const SHELL_TMP: string = process.env.TMPDIR ?? "/tmp";

/** Moves the companion's own temporary files out of the shell's /tmp, into a folder that goes with its sandbox. */
export function usePrivateTmp(): void {
  const folder = join(dirname(process.env.CODEFLY_AGENT_UDS_PATH ?? SHELL_TMP), "t");
  mkdirSync(folder, { recursive: true });
  process.env.TMPDIR = folder;
}
