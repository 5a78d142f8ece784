import { z } from "zod";
import { isFields } from "../../protocol/wire.ts";
import { manifestSchema } from "../../registry/manifest.ts";
import type { Registry } from "../../registry/registry.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import { type KeyPath, keysAt, problemOf } from "../../registry/yaml-file.ts";
import { grantsSchema } from "../../sandbox-profiles/grants.ts";
import { LIMIT_KEYS } from "../../sandbox-profiles/limits.ts";
import { didYouMean } from "../../text/did-you-mean.ts";
import { declaredKeys, everyToolbox, operatorsLayers } from "./declarations.ts";

/** Keys and values under `spec` that the toolbox's own declaration does not take. */
export function voidSpec(toolbox: Toolbox, registry: Registry): string[] {
  const layers = operatorsLayers(toolbox).filter(({ value }) => value.spec);
  const schema = layers.length > 0 && schemaOf(toolbox);
  if (!schema) return [];
  const { spec, requires = [] } = toolbox.manifest;
  const locate = (path: KeyPath): string | undefined =>
    (layers.findLast(({ value }) => valueAt(value.spec, path) !== undefined) ?? layers.at(-1))?.locate([
      "spec",
      ...path,
    ]);
  return (schema.safeParse(spec).error?.issues ?? []).flatMap((issue) => {
    const name = ["spec", ...issue.path].join(".");
    if (issue.code !== "unrecognized_keys") {
      const given = valueAt(spec, issue.path);
      const nearest =
        issue.code === "invalid_value" && typeof given === "string" ? didYouMean(given, issue.values.map(String)) : "";
      return `${locate(issue.path)}: ${name}: ${problemOf(issue)}.${nearest}`;
    }
    const known = keysAt(schema, issue.path);
    // The host itself reads `binary`, in the place of the first required program.
    const unknown = issue.keys.filter((key) => !(key === "binary" && name === "spec" && requires.length > 0));
    return unknown.map((key) => {
      const valid = known.length > 0 ? ` Valid keys: ${known.join(", ")}.` : " It takes none there: remove it.";
      const advice = didYouMean(key, known) + homeOf(key, toolbox, registry) || valid;
      return `${locate([...issue.path, key])}: ${toolbox.name} has no setting "${name}.${key}".${advice}`;
    });
  });
}

/** Refinements are not in a JSON Schema. The toolbox still applies them to each call. */
function schemaOf(toolbox: Toolbox): z.ZodType | undefined {
  const { spec } = declaredKeys(toolbox);
  try {
    return spec && z.fromJSONSchema(spec);
  } catch {
    return undefined;
  }
}

function homeOf(key: string, toolbox: Toolbox, registry: Registry): string {
  if (Object.hasOwn(grantsSchema.shape, key)) return " That key belongs under sandbox.";
  if (LIMIT_KEYS.some((limit) => limit === key)) return " That key belongs under sandbox.limits.";
  if (Object.hasOwn(manifestSchema.shape, key)) return " That key belongs at the top level.";
  const owner = everyToolbox(registry).find(
    (other) => other !== toolbox && valueAt(declaredKeys(other).spec, ["properties", key]),
  );
  return owner ? ` The ${owner.name} toolbox has that one.` : "";
}

function valueAt(value: unknown, [key, ...rest]: KeyPath): unknown {
  if (key === undefined) return value;
  if (Array.isArray(value)) return valueAt(value[Number(key)], rest);
  return isFields(value) && Object.hasOwn(value, key) ? valueAt(value[String(key)], rest) : undefined;
}
