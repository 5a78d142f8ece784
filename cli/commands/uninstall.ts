import { renameSync } from "node:fs";
import type { Command } from "commander";
import { ToolcribError } from "../../protocol/errors.ts";
import { LAUNCH_KEYS, type Manifest, manifestSchema } from "../../registry/manifest.ts";
import type { Site } from "../../registry/site.ts";
import { findManifests } from "../../registry/sources.ts";
import { installedNames, remove } from "../../registry/stores/shelf.ts";
import { Watch } from "../../registry/watch.ts";
import { readYamlFile } from "../../registry/yaml-file.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf } from "../command.ts";
import { print, printJson } from "../terminal.ts";

export const uninstall: CliCommand = {
  name: "uninstall",
  summary: "Remove an installed toolbox and its kept versions.",
  examples: ["uninstall json"],
  configure: (command) =>
    command
      .argument("<name>", "the toolbox's name")
      .option(...JSON_FLAG)
      .action(run),
};

function run(name: string, options: JsonOption, command: Command): void {
  const site = siteOf(command, { anyWorkspace: true });
  const names = installedNames(site);
  if (!names.includes(name)) {
    const advice = didYouMean(name, names) || ` Installed: ${names.join(", ") || "none"}.`;
    throw new ToolcribError(
      "NOT_FOUND",
      `toolcrib install has installed no toolbox "${name}".${advice} Any other is turned off with "enabled: false" in an overlay.`,
    );
  }
  // An overlay with nothing under it would fail every later load.
  const setAside = overlaysOf(site, name).map((file) => {
    renameSync(file, `${file}.uninstalled`);
    return `${file}.uninstalled`;
  });
  remove(site, name);
  if (options.json) printJson({ name, set_aside: setAside });
  else print([`Uninstalled ${name}.`, ...setAside.map((file) => `Your overlay is kept as ${file}.`)].join("\n"));
}

function overlaysOf(site: Site, name: string): string[] {
  const sources = findManifests({ site: { ...site, incidental: true }, watch: new Watch(), warnings: [] });
  const layers = sources
    .filter(({ origin }) => origin !== "installed")
    .map((source) => ({ ...source, manifest: readIfValid(source.file) }))
    .filter(({ manifest }) => manifest?.name === name);
  if (layers.some(({ manifest }) => LAUNCH_KEYS.some((key) => manifest?.[key]))) return [];
  return layers.filter(({ origin }) => origin === "user").map(({ file }) => file);
}

/** Uninstalling has to work while some other manifest is broken. */
function readIfValid(file: string): Manifest | undefined {
  try {
    return readYamlFile(file, manifestSchema).value;
  } catch {
    return undefined;
  }
}
