import { join } from "node:path";
import { z } from "zod";
import { flatName } from "../../protocol/names.ts";
import { readSmallFile } from "../../registry/links.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Layer, Toolbox } from "../../registry/toolbox.ts";
import { describeDeclared } from "../../schemas/declared/tool.ts";
import { takeHints } from "../../schemas/input-hints.ts";
import { MANIFEST_KEYS_FILE, type ManifestKeys, manifestKeys } from "../../schemas/manifest-keys.ts";
import type { Judged } from "../approving/conditions.ts";
import { publicName } from "../public-name.ts";

const catalog = z.array(z.object({ name: z.string(), input_schema: z.record(z.string(), z.unknown()).default({}) }));

export function everyToolbox({ toolboxes, disabled }: Registry): Toolbox[] {
  return [...toolboxes.values(), ...disabled];
}

export function operatorsLayers({ layers }: Toolbox): Layer[] {
  return layers.filter(({ origin }) => origin !== "built-in");
}

export type DeclaredTool = Judged & { name: string };

/** Its tools, unless only the running toolbox can tell. */
export function declaredEntries({ name, manifest, folder }: Toolbox): DeclaredTool[] | undefined {
  const tools = manifest.run
    ? readJson(join(folder, "catalog.json"), catalog)
    : manifest.tools?.map((tool) => describeDeclared(name, tool));
  return tools?.map((tool) => {
    const { schema, hints } = takeHints(tool.input_schema);
    return { name: publicName(name, tool.name), input_schema: schema, hints };
  });
}

export function declaredTools(toolbox: Toolbox): string[] | undefined {
  return declaredEntries(toolbox)?.map(({ name }) => flatName(name));
}

/** Toolboxes without a program of their own have no settings and ask nothing in mid-call. */
export function declaredKeys({ manifest, folder }: Toolbox): ManifestKeys {
  if (manifest.run) return readJson(join(folder, MANIFEST_KEYS_FILE), manifestKeys) ?? {};
  return { spec: { type: "object", properties: {}, additionalProperties: false } };
}

function readJson<Schema extends z.ZodType>(file: string, schema: Schema): z.output<Schema> | undefined {
  try {
    return schema.parse(JSON.parse(readSmallFile(file) ?? ""));
  } catch {
    return undefined;
  }
}
