import { clip } from "../../text/bounded-text.ts";
import { shellWord } from "../../text/shell-word.ts";
import type { Site } from "../site.ts";
import type { Toolbox } from "../toolbox.ts";
import { differenceOf } from "./difference.ts";

const MAX_CHARACTERS = 400;

/** A warning, if the workspace asks for anything that is not in force. */
export function describeWaiting(site: Site, inForce?: Toolbox, proposed?: Toolbox): string[] {
  const layers = [inForce, proposed].flatMap((toolbox) => toolbox?.layers ?? []).filter(({ gated }) => gated);
  const last = layers.at(-1);
  if (!last) return [];
  const running = inForce && { ...inForce, enabled: inForce.enabled && proposed?.enabled !== false };
  const changes = [
    ...differenceOf(last.value.name, running, proposed).flatMap(({ added, removed }) => [
      ...added,
      ...removed.map((line) => `no ${line}`),
    ]),
    ...(layers.some(({ gated }) => gated?.programsChanged) ? ["changed files in its folder"] : []),
  ];
  if (changes.length === 0) return [];
  const what =
    inForce && proposed ? changes.join("; ") : `the ${proposed ? "new" : "removal of the"} toolbox ${last.value.name}`;
  const flags = layers.some(({ origin }) => origin === "flag")
    ? site.toolboxFolders.flatMap((folder) => ["--toolboxes", folder])
    : [];
  const command = ["toolcrib", "trust", ...flags].map(shellWord).join(" ");
  return [
    `${last.file}: not in force until it is trusted: ${clip(what, MAX_CHARACTERS)}. The operator reviews it with: ${command}`,
  ];
}
