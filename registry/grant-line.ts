import { shellWord } from "../text/shell-word.ts";
import type { Site } from "./site.ts";
import type { Toolbox } from "./toolbox.ts";

/** The `toolcrib grant` command for a toolbox, as the operator can paste it. */
export function grantLine({ site, toolbox }: { site: Site; toolbox: Toolbox }, ...words: string[]): string {
  const needsFlags = toolbox.layers.some(({ origin }) => origin === "flag");
  const flags = needsFlags ? site.toolboxFolders.flatMap((folder) => ["--toolboxes", folder]) : [];
  return ["toolcrib", "grant", toolbox.name, ...words, "--here", ...flags].map(shellWord).join(" ");
}
