import { ToolcribError } from "../protocol/errors.ts";
import type { Site } from "./site.ts";
import type { Toolbox } from "./toolbox.ts";
import type { Watch } from "./watch.ts";

/** The owning toolbox of each binary. */
export type Owners = Readonly<Record<string, string>>;

/** Binaries that stand for another on this machine, with the binary that each stands for. It must start no program. */
export type FindAliases = (site: Site, watch: Watch) => Record<string, string>;

/** An alias goes to the owner of its binary, unless a manifest claims it. */
export function withAliases(toolboxes: Toolbox[], aliases: Record<string, string>): Toolbox[] {
  const free = Object.entries(aliases).filter(([alias]) => !toolboxes.some(({ owns }) => owns.includes(alias)));
  return toolboxes.map((toolbox) => {
    const more = free.flatMap(([alias, binary]) => (toolbox.owns.includes(binary) ? [alias] : []));
    return more.length > 0 ? { ...toolbox, owns: [...toolbox.owns, ...more] } : toolbox;
  });
}

export function buildOwners(toolboxes: Toolbox[]): Owners {
  const owners = new Map<string, Toolbox>();
  for (const toolbox of toolboxes) {
    for (const binary of toolbox.owns) {
      const earlier = owners.get(binary);
      if (earlier) throw conflict(binary, earlier, toolbox);
      owners.set(binary, toolbox);
    }
  }
  // No prototype, so that a command named "constructor" has no owner.
  const table: Record<string, string> = Object.create(null);
  for (const [binary, { name }] of owners) table[binary] = name;
  return Object.freeze(table);
}

function conflict(binary: string, ...claimants: [Toolbox, Toolbox]): ToolcribError {
  const claims = claimants.map(({ name, layers, owns }) => {
    const layer = layers.findLast(({ value }) => value.canonical_for);
    return `  ${name}, in ${layer?.locate(["canonical_for", owns.indexOf(binary)])}`;
  });
  return new ToolcribError(
    "INVALID_ARGUMENT",
    `Two toolboxes claim the binary "${binary}":\n${claims.join("\n")}\n` +
      "Remove it from one canonical_for, or turn one toolbox off with an overlay that says enabled: false.",
  );
}
