import { didYouMean } from "../text/did-you-mean.ts";
import type { Toolbox } from "./gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { encodeToolSpec } from "./messages.ts";
import { dottedName, toolboxOf } from "./names.ts";
import type { RequestOf, ResponseInit } from "./service.ts";
import { UNLISTED } from "./tool-spec.ts";
import type { ToolSpec } from "./wire.ts";

type Methods = typeof Toolbox.method;

/** Unary handlers of the v0 service, by method name. */
export type ToolboxHandlers = {
  [Name in keyof Methods]: (request: RequestOf<Methods[Name]>) => Promise<ResponseInit<Methods[Name]>>;
};

/** A toolbox with one of these names must not make its tools seem so. */
const MEANINGFUL_TAGS = ["read-only", "destructive", "idempotent", "network", UNLISTED];

/** The three catalog methods, which a toolbox and the public gateway answer alike. */
export function catalogHandlers(
  own: () => ToolSpec[] | Promise<ToolSpec[]>,
): Pick<ToolboxHandlers, "listTools" | "listToolSummaries" | "describeTool"> {
  const list = async (): Promise<ToolSpec[]> => (await own()).map(withToolboxTag);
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

/** codefly's clients pick a toolbox's tools by this tag. */
function withToolboxTag(spec: ToolSpec): ToolSpec {
  const tag = toolboxOf(spec.name);
  return [...MEANINGFUL_TAGS, ...spec.tags].includes(tag) ? spec : { ...spec, tags: [...spec.tags, tag] };
}
