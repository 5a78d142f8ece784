import type { Finding } from "../protocol/wire.ts";
import { type ListedGrant, listGrants } from "../registry/grants/list.ts";
import type { Registry } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { describeHolder, publishedPorts } from "../supervisor/network/port-holders.ts";

/** What `grant` warned of, for each grant that still holds here, and the ports that another workspace has taken. */
export function examineGrants(site: Site, registry: Registry): Finding[] {
  const grants = listGrants(site, registry).filter(({ toolbox }) => registry.toolboxes.has(toolbox));
  const taken = publishedPorts(site).filter(({ workspace }) => workspace !== site.workspace);
  return grants.flatMap((grant): Finding[] => {
    if (grant.warning) return [{ status: "warning", message: grant.warning, fix: fixFor(grant, site) }];
    const holder = grant.key === "publish_ports" ? taken.find(({ port }) => port === grant.value) : undefined;
    if (!holder) return [];
    const message = `Port ${holder.port} is published by ${describeHolder(site, holder.port)}.`;
    return [{ status: "warning", message, fix: "Stop that server, or publish another port here." }];
  });
}

function fixFor({ toolbox, file }: ListedGrant, site: Site): string {
  return file.startsWith(site.stateFolder)
    ? `Unless it is needed, find it with toolcrib grants, and take it back with toolcrib revoke ${toolbox}.`
    : `Unless it is needed, remove it from ${file}.`;
}
