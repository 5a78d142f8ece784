import { isAbsolute, join } from "node:path";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { expandVariables, type Toolbox } from "../../registry/toolbox.ts";

/** The toolbox's command line. `node` is the Node that runs the host, wherever PATH leads. */
export function commandOf(toolbox: Toolbox, site: Site): [string, ...string[]] {
  const [program = "", ...args] = (toolbox.manifest.run ?? []).map((word) =>
    expandVariables(word, site, toolbox.folder),
  );
  return [locate(program, toolbox, site) ?? program, ...args];
}

/** Each required program and where it is. `spec.binary` stands in for the first. */
export function requirementsOf(toolbox: Toolbox, site: Site): { name: string; path?: string }[] {
  const { requires = [], spec } = toolbox.manifest;
  return requires.map((required, index) => {
    const name = index === 0 && typeof spec?.binary === "string" ? spec.binary : required;
    return { name, path: locate(expandVariables(name, site, toolbox.folder), toolbox, site) };
  });
}

/** Why the toolbox cannot run on this machine, if it cannot. */
export function unmetRequirement(toolbox: Toolbox, site: Site): string | undefined {
  const missing = requirementsOf(toolbox, site)
    .filter(({ path }) => !path)
    .map(({ name }) => name);
  if (missing.length === 0) return undefined;
  return `The ${toolbox.name} toolbox needs ${missing.join(" and ")}, which was not found. Install it or put it on toolcrib's PATH.`;
}

function locate(program: string, toolbox: Toolbox, site: Site): string | undefined {
  if (program === "node") return process.execPath;
  return findProgram(site, program.includes("/") && !isAbsolute(program) ? join(toolbox.folder, program) : program);
}
