import { join } from "node:path";
import { z } from "zod";
import { flatName } from "../../protocol/names.ts";
import { readSmallFile } from "../../registry/links.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Layer, Toolbox } from "../../registry/toolbox.ts";
import { describeDeclared } from "../../schemas/declared/tool.ts";
import { MANIFEST_KEYS_FILE, type ManifestKeys, manifestKeys } from "../../schemas/manifest-keys.ts";
import { publicName } from "../public-name.ts";

const catalog = z.array(z.object({ name: z.string() }));

export function everyToolbox({ toolboxes, disabled }: Registry): Toolbox[] {
  return [...toolboxes.values(), ...disabled];
}

export function operatorsLayers({ layers }: Toolbox): Layer[] {
  return layers.filter(({ origin }) => origin !== "built-in");
}

/** Its tools' names, unless only the running toolbox can tell. */
export function declaredTools({ name, manifest, folder }: Toolbox): string[] | undefined {
  const tools = manifest.run
    ? readJson(join(folder, "catalog.json"), catalog)
    : manifest.tools?.map((tool) => describeDeclared(name, tool));
  return tools?.map((tool) => flatName(publicName(name, tool.name)));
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
