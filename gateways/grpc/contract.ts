import type { ServerUnaryCall } from "@grpc/grpc-js";
import type { Host } from "../../host/host.ts";
import { getPrompt, PROMPTS } from "../../host/prompts.ts";
import { listResources, readResource } from "../../host/resources.ts";
import { catalogHandlers, type ToolboxHandlers } from "../../protocol/catalog-service.ts";
import type { CallToolRequest } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import type { Handlers } from "../../protocol/grpc-server.ts";
import { VERSION } from "../../protocol/version.ts";
import { callTool } from "./calls.ts";
import type { Dialect } from "./dialect.ts";

/** The v0 service, with every toolbox behind it. */
export function contractHandlers(host: Host, dialect: Dialect): Handlers {
  const handlers: Omit<ToolboxHandlers, "callTool"> = {
    ...catalogHandlers(dialect.tools),
    async identity() {
      const { owners, toolboxes } = host.refresh();
      return {
        name: "toolcrib",
        version: VERSION,
        description: `The tools of ${[...toolboxes.keys()].join(", ")}, in ${host.site.workspace}.`,
        canonicalFor: Object.keys(owners).sort(),
        sandboxSummary: [...toolboxes.values()]
          .map(({ name, grants }) => `${name}: network ${grants.network}, see toolcrib://policy/${name}`)
          .join("; "),
      };
    },
    listResources: async () => ({ resources: listResources(host) }),
    readResource: async ({ uri }) => ({ content: [{ body: { case: "text", value: await readResource(host, uri) } }] }),
    listPrompts: async () => ({ prompts: PROMPTS }),
    async getPrompt({ name, arguments: given = {} }) {
      const { description, text } = await getPrompt(host, name, given);
      return { description, messages: [{ role: "user", content: [{ body: { case: "text", value: text } }] }] };
    },
  };
  return {
    ...handlers,
    callTool: (_: CallToolRequest, call: ServerUnaryCall<CallToolRequest, unknown>) => callTool(dialect, call),
  };
}
