import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { suggest } from "./suggest.ts";
import { declaredTool } from "./tool.ts";

serveToolbox(({ name, definition }) => {
  if (!definition?.tools)
    throw new Error('This program serves a manifest with "tools". Use that key in place of "run".');
  const { version, description, canonical_for, tools } = definition;
  return defineToolbox({
    name,
    version,
    description,
    canonicalFor: canonical_for,
    tools: tools.map(declaredTool),
    suggest: (command, context) => suggest(tools, command, context),
  });
});
