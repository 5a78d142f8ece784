import { reportPolicy } from "../planner/report.ts";
import { ToolcribError } from "../protocol/errors.ts";
import type { Host } from "./host.ts";

export interface Resource {
  uri: string;
  name: string;
  description: string;
  mimeType: string;
}

const OWNERS = "toolcrib://owners";
const POLICY = "toolcrib://policy/";
const mimeType = "application/json";

export function listResources(host: Host): Resource[] {
  const policies = [...host.refresh().toolboxes.keys()].map((name) => ({
    uri: `${POLICY}${name}`,
    name: `${name}-policy`,
    description: `What the ${name} toolbox can read, write and reach.`,
    mimeType,
  }));
  return [{ uri: OWNERS, name: "owners", description: "The toolbox that owns each binary.", mimeType }, ...policies];
}

/** A resource's JSON text. */
export async function readResource(host: Host, uri: string): Promise<string> {
  const registry = host.refresh();
  if (uri === OWNERS) return JSON.stringify(registry.owners, undefined, 2);
  const toolbox = uri.startsWith(POLICY) ? registry.toolboxes.get(uri.slice(POLICY.length)) : undefined;
  if (!toolbox) throw new ToolcribError("NOT_FOUND", `There is no resource ${uri}. Use ${OWNERS} or ${POLICY}TOOLBOX.`);
  return JSON.stringify(await reportPolicy(toolbox, host.planning()), undefined, 2);
}
