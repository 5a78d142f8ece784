import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { entriesOf } from "../links.ts";
import { LAUNCH_KEYS } from "../manifest.ts";
import { findToolbox, type Registry } from "../registry.ts";
import type { Site } from "../site.ts";
import type { Toolbox } from "../toolbox.ts";
import { installedNames, shelfOf, type Version } from "./shelf.ts";

/**
 * Loads every manifest as if the version were installed, and returns its toolbox with the user's overlays applied.
 * It throws what the next start would throw, such as two owners of one binary.
 */
export function rehearse(site: Site, { name, root, folder }: Version, load: (site: Site) => Registry): Toolbox {
  const stage = mkdtempSync(join(folder, "rehearsal-"));
  const real = (text: string): string => text.replaceAll(stage, () => site.configFolder);
  try {
    mkdirSync(join(stage, "installed"));
    for (const entry of entriesOf(site.configFolder).filter((other) => other !== "installed")) {
      symlinkSync(join(site.configFolder, entry), join(stage, entry));
    }
    for (const other of new Set([...installedNames(site), name])) {
      symlinkSync(other === name ? root : join(shelfOf(site), other), join(stage, "installed", other));
    }
    // What is installed holds for every workspace, also for one that does not contain the configuration.
    const toolbox = findToolbox(load({ ...site, configFolder: stage, incidental: true }), name);
    const rival = toolbox?.layers.find(
      ({ origin, value }) => origin !== "installed" && LAUNCH_KEYS.some((key) => value[key]),
    );
    if (toolbox && !rival) return { ...toolbox, grants: JSON.parse(real(JSON.stringify(toolbox.grants))) };
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      `There is a toolbox named ${name} already, in ${rival?.file}. One of the two needs another name.`,
    );
  } catch (thrown) {
    const { code, message } = ToolcribError.from(thrown);
    throw new ToolcribError(code, `${name} was not installed. ${real(message)}`);
  } finally {
    rmSync(stage, { recursive: true, force: true });
  }
}
