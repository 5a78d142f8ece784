import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";

import { readSource } from "./support/source.ts";

const LAYERS = ["cli", "gateways", "host", "registry", "sandbox-profiles", "protocol"];

function mayImport(from, to) {
  const [[layer, toolbox], [target, other]] = [from.split("/"), to.split("/")];
  if (layer === "toolboxes")
    return target === "protocol" || (target === "toolboxes" && [toolbox, "kit"].includes(other));
  return LAYERS.includes(layer) && LAYERS.indexOf(target) >= LAYERS.indexOf(layer);
}

test("imports only run down the layers, and a toolbox imports only the kit and the protocol", () => {
  const files = [...readSource().keys()];
  const imports = files.flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)"/g)].map(([, path]) => [
      file,
      join(dirname(file), path),
    ]),
  );
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(([from, to]) => !mayImport(from, to))).toEqual([]);
});
