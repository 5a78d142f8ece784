import { isAbsolute, join } from "node:path";
import { findProgram } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { expandVariables, type Toolbox } from "../registry/toolbox.ts";
import { escapeText } from "../schemas/declared/template.ts";
import type { Definition } from "../schemas/toolbox-config.ts";

/** The toolbox's command line. `node` is the Node that runs the host, wherever PATH leads. */
export function commandOf(toolbox: Toolbox, site: Site): [string, ...string[]] {
  const { run, tools } = toolbox.manifest;
  if (run) return resolveCommand(run, toolbox, site);
  return [process.execPath, join(site.dist, "toolboxes", tools ? "declared" : "wrapped", "main.js")];
}

/** What the generic program of a declared or wrapped toolbox serves. */
export function definitionOf(toolbox: Toolbox, site: Site): Definition | undefined {
  const { run, tools, mcp, version = "0.0.0", description } = toolbox.manifest;
  if (run) return undefined;
  // Braces in a folder's name are not placeholders.
  const expand = (word: string): string =>
    word.replace(/^~(?=\/|$)|\$\{\w+\}/g, (variable) => escapeText(expandVariables(variable, site, toolbox.folder)));
  const template = ([program = "", ...args]: string[]): string[] => [
    escapeText(resolveCommand([program], toolbox, site)[0]),
    ...args.map(expand),
  ];
  return {
    version,
    description,
    canonical_for: toolbox.manifest.canonical_for ?? [],
    tools: tools?.map((tool) => ({ ...tool, command: template(tool.command) })),
    mcp: mcp && { ...mcp, command: resolveCommand(mcp.command, toolbox, site) },
  };
}

/** Each required program and where it is. `spec.binary` stands in for the first of `requires`. */
export function requirementsOf(toolbox: Toolbox, site: Site): { name: string; path?: string }[] {
  const { requires = [], spec, tools = [], mcp } = toolbox.manifest;
  const names = [
    ...requires.map((name, index) => (index === 0 && typeof spec?.binary === "string" ? spec.binary : name)),
    ...[...tools, ...(mcp ? [mcp] : [])].flatMap(({ command }) => command.slice(0, 1)),
  ];
  return [...new Set(names)].map((name) => ({
    name,
    path: locate(expandVariables(name, site, toolbox.folder), toolbox, site),
  }));
}

/** Why the toolbox cannot run on this machine, if it cannot. */
export function unmetRequirement(toolbox: Toolbox, site: Site): string | undefined {
  if (toolbox.withheld) return toolbox.withheld;
  const missing = requirementsOf(toolbox, site)
    .filter(({ path }) => !path)
    .map(({ name }) => name);
  if (missing.length === 0) return undefined;
  return `The ${toolbox.name} toolbox needs ${missing.join(" and ")}, which was not found. Install it or put it on toolcrib's PATH.`;
}

function resolveCommand(words: string[], toolbox: Toolbox, site: Site): [string, ...string[]] {
  const [program = "", ...args] = words.map((word) => expandVariables(word, site, toolbox.folder));
  return [locate(program, toolbox, site) ?? program, ...args];
}

function locate(program: string, toolbox: Toolbox, site: Site): string | undefined {
  if (program === "node") return process.execPath;
  return findProgram(site, program.includes("/") && !isAbsolute(program) ? join(toolbox.folder, program) : program);
}
