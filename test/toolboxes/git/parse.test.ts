import fc from "fast-check";
import { expect, test } from "vitest";
import { parseNumstat, parseStatus } from "../../../src/toolboxes/git/parse.ts";
import { createWorld } from "../../support/world.ts";

const piece = fc.constantFrom(" ", "\t", "\n", "-", "*", '"', "\\", " -> ", "1", "#", "?", "語", "😀", "a");

test("arbitrary names come back whole from real git's status and numstat", async () => {
  const world = createWorld();
  const names = [
    ...new Set(fc.sample(fc.string({ unit: piece, minLength: 1, maxLength: 8 }), { seed: 1, numRuns: 300 })),
  ].sort();
  for (const name of names) world.write(name, "line\n");
  world.git("add", ".");
  const status = parseStatus((await world.exec("git", ["status", "--porcelain=v2", "--branch", "-z"])).stdout).files;
  const numstat = parseNumstat((await world.exec("git", ["diff", "--cached", "--numstat", "-z"])).stdout);
  for (const files of [status, numstat]) expect(files.map(({ path }) => path).sort()).toEqual(names);
});
