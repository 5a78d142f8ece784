import * as fs from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { loadManifests, OUTSIDES } from "../../cli/built-ins.ts";
import { makePlan } from "../../planner/make-plan.ts";
import { matchGrant } from "../../planner/matching.ts";
import { parsePattern, patternSource } from "../../planner/patterns.ts";
import { PlanWatch } from "../../planner/plan-watch.ts";
import { locateSite } from "../../registry/site.ts";
import { bwrapArguments } from "../../sandbox-profiles/bwrap.ts";
import { accessAt } from "../../sandbox-profiles/policy.ts";
import { oddName } from "../sandbox-profiles/odd-names.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";

// The real functions, with their calls counted.
vi.mock("node:fs", { spy: true });

function planner(world) {
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const registry = loadManifests(site);
  return () => makePlan(registry.toolboxes.get("bash"), { site, registry, outsides: OUTSIDES });
}

/** The paths below `folder` that `work` listed, and those that it looked at. */
async function observe(folder, work) {
  vi.clearAllMocks();
  const result = await work();
  const pathsOf = (...spies) =>
    spies.flatMap(({ mock }) => mock.calls.map(([path]) => path)).filter((path) => path.startsWith(`${folder}/`));
  return { result, listed: pathsOf(fs.opendirSync, fs.readdirSync), looked: pathsOf(fs.statSync, fs.lstatSync) };
}

function makeFolders(parent, count) {
  for (let index = 0; index < count; index++) fs.mkdirSync(join(parent, `p${index}`), { recursive: true });
}

test("a wildcard matches any name, and neither the workspace's name nor a plain level is a pattern", () => {
  const world = createWorld({ repo: false });
  const plainLevel = oddName.filter((name) => !/\*|!\(/.test(name));
  const property = fc.property(oddName, oddName, plainLevel, oddName, (project, folder, level, file) => {
    const workspace = join(fs.mkdtempSync(join(world.root, "case-")), project);
    const wanted = writeFile(join(workspace, folder, level, `${file}.pem`), "");
    const others = [join(level, `${file}.pub`), `${level}x/a.pem`].map((path) =>
      writeFile(join(workspace, folder, path), ""),
    );
    const pattern = parsePattern(`\${WORKSPACE}/*/${level}/*.pem`, { ...world, workspace }, "/");
    expect(matchGrant(pattern, new PlanWatch())).toEqual([wanted]);
    const expression = new RegExp(patternSource(pattern));
    expect([wanted, `${wanted}/below`, ...others].map((path) => expression.test(path))).toEqual([
      true,
      true,
      false,
      false,
    ]);
  });
  fc.assert(property, { seed: 20_261_220, numRuns: 100 });
});

test("by default, planning lists no folder below the workspace", async () => {
  const world = createWorld();
  makeFolders(join(world.workspace, "packages"), 50);
  const { result, listed, looked } = await observe(join(world.workspace, "packages"), planner(world));
  expect([listed, looked.filter((path) => !path.endsWith("/.git"))]).toEqual([[], []]);
  expect((await observe(join(world.workspace, "packages"), () => result.watch.changed())).looked).toEqual([]);
});

test("with hide-dotenv, the next check notices a new file, and a new plan lists only those that changed", async () => {
  const world = createWorld();
  const packages = join(world.workspace, "packages");
  makeFolders(packages, 2500);
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  // A listing is remembered only once its folder's time is in the past.
  await sleep(50);
  const plan = planner(world);
  const first = await observe(packages, plan);
  expect(new Set(first.listed).size).toBe(2500);
  const check = await observe(packages, () => first.result.watch.changed());
  expect([check.result, check.listed]).toEqual([false, []]);

  const secret = writeFile(join(packages, "p999/.env.local"), "");
  expect(first.result.watch.changed()).toBe(true);
  const second = await observe(packages, plan);
  expect([...new Set(second.listed)]).toEqual([join(packages, "p999")]);
  expect(accessAt(second.result.rules, secret)).toBe("none");
});

test("a pattern that matches too much stops the call, and names itself", async () => {
  const world = createWorld();
  for (let index = 0; index <= 3000; index++) fs.writeFileSync(join(world.workspace, `${index}.pem`), "");
  world.overlay("bash", 'sandbox: {hide_paths: ["${WORKSPACE}/*.pem"]}');
  const { fail } = await world.connect();
  expect(await fail("bash_run", { command: "cat 1.pem" })).toMatchObject({
    code: "UNAVAILABLE",
    message: expect.stringContaining(`${world.workspace}/*.pem matches more than 3000 paths`),
  });
});

test("a pattern that leads into too many folders fails the plan", () => {
  const world = createWorld({ repo: false });
  makeFolders(world.workspace, 2);
  const watch = new PlanWatch();
  for (let index = 0; index < 19_998; index++) watch.folder(join(world.root, String(index)));
  expect(() => matchGrant(parsePattern("${WORKSPACE}/*/.env", world, "/"), watch)).toThrow("more than 20000 folders");
});

test("more mounts than bwrap takes are refused with a next step", () => {
  const rules = Array.from({ length: 3000 }, (_, index) => ({ path: `/a/${index}`, access: "read", folder: false }));
  expect(() => bwrapArguments({ rules, links: [], masks: [], tmp: "/t" })).toThrow(/3000 mounts.*whole folders/);
});
