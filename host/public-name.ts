import { toolboxOf } from "../protocol/names.ts";

/** A toolbox names its tools only within its own prefix, in characters that every client accepts. */
export function publicName(toolbox: string, own: string): string {
  const short = toolboxOf(own) === toolbox && own !== toolbox ? own.slice(toolbox.length + 1) : own;
  return `${toolbox}.${short.replace(/[^\w-]/g, "_")}`;
}
