import { expect, test } from "vitest";
import { descendants } from "../../support/processes.ts";
import { createWorld } from "../../support/world.ts";

const launchers = (pid) => descendants(pid).filter(({ command }) => command.startsWith("toolcrib-launcher"));

test("an argument stays text on its way through the resident shell", async () => {
  const world = createWorld();
  const { call, pid } = await world.connect();
  for (const text of ["a'; touch ran; '", "$(touch ran) `touch ran`", "* ~ {a,b} \\ ! #", "é\n\u0001\u007f😀"]) {
    expect((await call("git_query", { args: ["log", `--format=format:${text}`] })).stdout).toBe(text);
  }
  expect([launchers(pid).length > 0, world.git("status", "--short")]).toEqual([true, ""]);
});

test("each repository has its own variables there", async () => {
  const world = createWorld();
  world.git("init", "-q", "-b", "inner", "other");
  const { call } = await world.connect();
  const branches = [];
  for (const repo of [".", "other", ".", "other"]) branches.push((await call("git_status", { repo })).branch);
  expect(branches).toEqual(["main", "inner", "main", "inner"]);
});

test("git works where bash cannot run", async () => {
  const world = createWorld();
  world.overlay(
    "shells",
    "tools: [{name: version, summary: Version., command: [bash, --version]}]\ncanonical_for: [bash]",
  );
  const { call, pid } = await world.connect();
  expect([(await call("git_status")).branch, launchers(pid)]).toEqual(["main", []]);
});
