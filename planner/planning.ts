import type { Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import type { Keeper } from "./keeper.ts";
import type { Outside } from "./outside.ts";
import type { SettledFolders } from "./plan-watch.ts";

/** What every plan is made from. */
export interface Planning {
  site: Site;
  registry: Registry;
  outsides: Outside[];
  /** `serve --read-only`: no toolbox can write the workspace or its repository. */
  readOnly?: boolean;
  /** These are not looked at again. */
  settled?: SettledFolders[];
}

export function keepersOf(outsides: Outside[]): Keeper[] {
  return outsides.flatMap(({ keeper }) => keeper ?? []);
}
