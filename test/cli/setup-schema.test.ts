import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import Ajv from "ajv";
import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { manifestSchema } from "../../registry/manifest.ts";
import { DIST } from "../support/world.ts";

const schema = JSON.parse(readFileSync(join(DIST, "toolbox.schema.json"), "utf8"));
const accepts = new Ajv({ allowUnionTypes: true }).compile(schema);

describe("the published manifest schema", () => {
  it("names every key of the validator, and accepts the built-in manifests", () => {
    expect(Object.keys(schema.properties)).toEqual(Object.keys(manifestSchema.shape));
    for (const name of readdirSync(join(DIST, "toolboxes"), { recursive: true })) {
      if (!name.endsWith("toolbox.yaml")) continue;
      expect(accepts(parse(readFileSync(join(DIST, "toolboxes", name), "utf8"))), name).toBe(true);
    }
  });

  it.each([
    ["name: a", true],
    ["name: a\nsandbox:\napproval:", true],
    ["name: a\nsandbox: { allow_hosts: example.com, host_ports: [80], env: }", true],
    ["version: 1.0.0", false],
    ["name: A", false],
    ["name: a\nsandbox: { netwrk: deny }", false],
    ["name: a\nsandbox: { network: maybe }", false],
    ["name: a\nsandbox: { host_ports: [70000] }", false],
    ["name: a\ncanonical_for: [/usr/bin/git]", false],
  ])("agrees with the validator about %j", (text, valid) => {
    expect([accepts(parse(text)), manifestSchema.safeParse(parse(text)).success]).toEqual([valid, valid]);
  });
});
