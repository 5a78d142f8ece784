import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { ToolcribError } from "../../kit/index.ts";
import { exportLines } from "./evaluate.ts";
import type { Activation, Request } from "./provider.ts";

export const VENV_FILES = [".venv", "venv", "env", ".env"].map((name) => `${name}/pyvenv.cfg`);

/** Does what `bin/activate` does. That script names the place where the environment was made, so it is not run. */
export async function venv({ folder, name }: Request): Promise<Activation> {
  const candidates = (name ? [join(name, "pyvenv.cfg")] : VENV_FILES).map((path) => resolve(folder, path));
  const config = candidates.find(existsSync);
  if (!config)
    throw new ToolcribError("NOT_FOUND", `There is no ${candidates[0]}. Make the environment with python3 -m venv.`);
  const root = dirname(config);
  const python = join(root, "bin/python");
  if (!existsSync(python)) {
    const home = /^home\s*=\s*(.+)$/m.exec(readFileSync(config, "utf8"))?.[1] ?? "a folder";
    throw new ToolcribError(
      "UNAVAILABLE",
      `${python} leads to an interpreter in ${home}, which is gone or which the shell cannot read. Make the ` +
        "environment again, or ask the operator to run toolcrib grant bash --read on that installation.",
    );
  }
  const variables = { VIRTUAL_ENV: root, VIRTUAL_ENV_PROMPT: basename(root), PYTHONHOME: null };
  return { script: `${exportLines(variables)}export PATH="$VIRTUAL_ENV/bin:$PATH"`, inputs: [...candidates, python] };
}
