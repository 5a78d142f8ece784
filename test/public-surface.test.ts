import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld, DIST } from "./support/world.ts";

const json = (path) => JSON.parse(readFileSync(path, "utf8"));
const catalogOf = (toolbox) => join(DIST, "toolboxes", toolbox, "catalog.json");
const keys = (schema) => Object.keys(schema?.properties ?? {});

// Programs are written against these names. A change to this file may add a line, and never remove one.
test("tools, arguments, result fields, flags, manifest keys and exports are the pinned ones", async () => {
  const world = createWorld();
  const names = [];
  for (const toolbox of readdirSync(join(DIST, "toolboxes")).filter((name) => existsSync(catalogOf(name)))) {
    for (const { name, input_schema, output_schema } of json(catalogOf(toolbox))) {
      names.push(
        ...keys(input_schema).map((key) => `${name} takes ${key}`),
        ...keys(output_schema).map((key) => `${name} returns ${key}`),
      );
    }
  }
  for (const { name, input_schema } of JSON.parse((await world.cli(["tools", "--json"])).stdout).tools) {
    if (name.startsWith("job_")) names.push(name, ...keys(input_schema).map((key) => `${name} takes ${key}`));
  }
  const help = (await world.cli(["--help"])).stdout.split("Commands:")[1].split("Example:")[0];
  for (const [, command] of help.matchAll(/^ {2}(?!help)([a-z]+)/gm)) {
    const flags = (await world.cli([command, "--help"])).stdout.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)/gm);
    names.push(...[...flags].map(([, flag]) => `toolcrib ${command} ${flag}`));
  }
  const manifest = JSON.parse((await world.cli(["schema"])).stdout);
  names.push(
    ...[
      ...keys(manifest),
      ...Object.keys((await import("../sandbox-profiles/grants.ts")).NO_GRANTS).map((key) => `sandbox.${key}`),
    ].map((key) => `manifest ${key}`),
  );
  for (const entry of ["kit", "client"])
    names.push(
      ...Object.keys(await import(join(DIST, `${entry}.js`))).map((name) => `toolcrib/${entry} exports ${name}`),
    );
  await expect(`${names.sort().join("\n")}\n`).toMatchFileSnapshot("fixtures/public-surface.txt");
});
