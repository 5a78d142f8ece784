import { didYouMean } from "../text/did-you-mean.ts";
import type { Toolbox } from "./gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { encodeToolSpec } from "./messages.ts";
import { dottedName } from "./names.ts";
import type { RequestOf, ResponseInit } from "./service.ts";
import type { ToolSpec } from "./wire.ts";

type Methods = typeof Toolbox.method;

/** Unary handlers of the v0 service, by method name. */
export type ToolboxHandlers = {
  [Name in keyof Methods]: (request: RequestOf<Methods[Name]>) => Promise<ResponseInit<Methods[Name]>>;
};

/** The three catalog methods, which a toolbox and the public gateway answer alike. */
export function catalogHandlers(
  list: () => ToolSpec[] | Promise<ToolSpec[]>,
): Pick<ToolboxHandlers, "listTools" | "listToolSummaries" | "describeTool"> {
  return {
    listTools: async () => ({ tools: (await list()).map(encodeToolSpec) }),
    listToolSummaries: async ({ tagsFilter }) => ({
      tools: (await list())
        .filter(({ tags }) => tagsFilter.every((tag) => tags.includes(tag)))
        .map(({ name, summary, tags }) => ({
          name,
          description: summary,
          tags,
          destructive: tags.includes("destructive"),
        })),
    }),
    async describeTool({ name }) {
      const tools = await list();
      const tool = tools.find((candidate) => candidate.name === dottedName(name));
      if (tool) return { tool: encodeToolSpec(tool) };
      const names = tools.map((candidate) => candidate.name);
      return { error: `NOT_FOUND: There is no tool "${name}".${didYouMean(name, names)} ListTools names them all.` };
    },
  };
}
