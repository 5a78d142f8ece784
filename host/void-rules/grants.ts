import { normalize } from "node:path";
import { peek } from "../../registry/links.ts";
import { type Registry, SHELL } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { expandVariables, type Toolbox } from "../../registry/toolbox.ts";
import type { KeyPath } from "../../registry/yaml-file.ts";
import type { PartialGrants } from "../../sandbox-profiles/grants.ts";
import { isInside } from "../../system/paths.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { everyToolbox, operatorsLayers } from "./declarations.ts";

const PATH_KEYS = [
  "read_paths",
  "write_paths",
  "protect_paths",
  "hide_paths",
  "quarantine_paths",
  "unix_sockets",
  "devices",
] as const;
type PathKey = (typeof PATH_KEYS)[number];

/** The guards that a grant cannot reach into. */
const OUTRANKED_BY: Partial<Record<PathKey, PathKey[]>> = {
  read_paths: ["hide_paths"],
  write_paths: ["hide_paths", "protect_paths"],
  unix_sockets: ["hide_paths"],
  devices: ["hide_paths"],
};

/** Keys under `sandbox`, in the operator's manifests and profiles, that neither allow nor forbid anything. */
export function voidGrants(toolbox: Toolbox, registry: Registry, site: Site): string[] {
  const blocks: { block: PartialGrants; locate(path: KeyPath): string }[] = [
    ...operatorsLayers(toolbox).map(({ value, locate }) => ({
      block: value.sandbox ?? {},
      locate: (path: KeyPath) => locate(["sandbox", ...path]),
    })),
    ...toolbox.profiles
      .filter(({ file }) => !isInside(file, site.dist))
      .map((block) => ({ block, locate: block.locate })),
  ];
  const owned = everyToolbox(registry).flatMap(({ owns }) => owns);
  return blocks.flatMap(({ block, locate }) => {
    const each = (
      key: PathKey | "allow_binaries" | "checkout_folders",
      problemWith: (item: string) => string | undefined,
    ): string[] =>
      (block[key] ?? []).flatMap((item, index) => {
        const problem = problemWith(item);
        return problem ? `${locate([key, index])}: ${key}: ${problem}` : [];
      });
    const isOpen = block.allow_hosts?.length && toolbox.grants.network === "open";
    return [
      ...PATH_KEYS.flatMap((key) => each(key, (path) => pathProblem(key, path, toolbox, site))),
      ...each("checkout_folders", () =>
        toolbox.name === SHELL
          ? undefined
          : `only ${SHELL}'s list counts. Move it to a manifest with "name: ${SHELL}".`,
      ),
      ...each("allow_binaries", (binary) =>
        owned.includes(binary)
          ? undefined
          : `no toolbox owns "${binary}", so it is not masked and this does nothing.${didYouMean(binary, owned) || " Remove it."}`,
      ),
      ...(isOpen
        ? [
            `${locate(["allow_hosts"])}: allow_hosts: this limits nothing, because ${toolbox.name} has "network: open". Use "network: loopback", or remove the list.`,
          ]
        : []),
    ];
  });
}

function pathProblem(key: PathKey, template: string, { grants, folder }: Toolbox, site: Site): string | undefined {
  const expand = (text: string): string => normalize(`${expandVariables(text, site, folder)}/.`);
  const path = expand(template);
  const plain = template
    .replace(/\$\{\w+\}/g, "")
    .split("/")
    .find((level) => !/\*|!\(/.test(level) && /\{.*,.*\}|\?|\[.-.\]|^\$[A-Z_]+$/.test(level));
  if (plain && !peek(path)) return `"${plain}" is read as a plain name, and no file has it. List each name, or use *.`;
  for (const guardKey of OUTRANKED_BY[key] ?? []) {
    const guard = grants[guardKey].find((candidate) => isInside(path, expand(candidate)));
    if (guard)
      return `${template} does nothing, because ${guard} is in ${guardKey}, which outranks it. Remove the grant.`;
  }
  return undefined;
}
