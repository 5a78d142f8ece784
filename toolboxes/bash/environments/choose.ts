import { existsSync } from "node:fs";
import { join, relative } from "node:path";
import { isInside, upFrom } from "../../../system/paths.ts";
import { type ToolContext, ToolcribError } from "../../kit/index.ts";
import type { Provider } from "./provider.ts";
import { PROVIDERS } from "./providers.ts";

export interface Choice {
  provider: Pick<Provider, "name" | "lacks" | "activate">;
  folder: string;
  name: string;
  /** The file that it was found by, from the workspace. */
  file?: string;
}

/** Every environment at or above `cwd`, the nearest first. */
export function* choicesAt(cwd: string, workspace: string, providers: Provider[] = PROVIDERS): Generator<Choice> {
  for (const folder of upFrom(cwd).filter((path) => isInside(path, workspace))) {
    for (const provider of providers) {
      const marker = provider.markers.find((path) => existsSync(`${folder}/${path}`));
      if (marker) yield { provider, folder, name: "", file: relative(workspace, join(folder, marker)) };
    }
  }
}

/** Reads `provider` or `provider:name`. */
export function chooseByName(given: string, cwd: string, { workspace, owners }: ToolContext<unknown>): Choice {
  const [wanted = "", name = ""] = given.split(/:(.*)/s);
  // A toolbox that owns the program of its name provides that environment itself, as nix does.
  const provider = PROVIDERS.find((each) => each.name === wanted && owners[wanted] !== wanted);
  if (!provider) {
    const activate: Provider["activate"] = (_, context) => context.ask("environment", { name: given, cwd });
    return { provider: { name: wanted, activate }, folder: cwd, name };
  }
  if (wanted === "venv" && name) return { provider, folder: cwd, name };
  const [nearest] = choicesAt(cwd, workspace, [provider]);
  if (nearest) return { ...nearest, name };
  throw new ToolcribError(
    "NOT_FOUND",
    `There is no ${provider.markers[0]} in ${cwd} or above it in the workspace. Create it, or name another cwd.`,
  );
}
