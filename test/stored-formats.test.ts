import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld, writeFile } from "./support/world.ts";

const sample = (name) => readFileSync(join(import.meta.dirname, "fixtures/stored-v1", name), "utf8");

test("a version 1 audit trail, overlay, private home and record of protections still open", async () => {
  const world = createWorld();
  const state = join(world.home, ".local/state/toolcrib");
  const own = join(
    state,
    "workspaces",
    `project-${createHash("sha256").update(world.workspace).digest("hex").slice(0, 12)}`,
  );
  writeFile(join(state, "audit.jsonl"), sample("audit.jsonl").replaceAll("/project", world.workspace));
  writeFile(join(world.home, ".config/toolcrib/toolboxes/bash/toolbox.yaml"), sample("toolbox.yaml"));
  writeFile(join(own, "homes/bash/cache"), "kept");
  writeFile(join(own, "protected/0123456789abcdef"), world.write("a/b/frozen", ""));

  expect((await world.cli(["log"])).stdout).toMatch(/echo hi.*git status/s);
  expect(JSON.parse((await world.cli(["check", "--json"])).stdout).toolboxes[0]).toMatchObject({
    allow_hosts: ["api.example.com"],
    profiles: ["git-indirect"],
  });
  expect(await (await world.connect()).bash("cat ~/cache; echo >> a/b/frozen")).toMatchObject({
    stdout: "kept",
    exit_code: 1,
  });
});
