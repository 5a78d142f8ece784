import { lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { locateSite } from "../../../registry/site.ts";
import { gitHistory } from "../../../toolboxes/git/outside/history/history.ts";
import { ignoreRules, isMatched } from "../../../toolboxes/git/outside/history/rules.ts";
import { ShellAccess } from "../../../workspace/checkpoints/access.ts";
import { createWorld, DIST } from "../../support/world.ts";

function enter({ workspace, env }, metadata = "read") {
  const site = locateSite({ dist: DIST, workspace, env });
  const access = new ShellAccess(workspace, site.stateFolder);
  const rules = [
    { path: workspace, access: "write" },
    { path: join(workspace, ".git"), access: metadata },
  ];
  access.adopt({ rules, protect: [], hide: [] });
  return gitHistory.open(site, access).enter(workspace, readdirSync(workspace));
}

test.each([
  ["loose objects", [], "true"],
  ["deltas by offset and index version 4", [], "git repack -adfq; git update-index --index-version 4"],
  [
    "deltas by id, SHA-256 and index version 3",
    ["--object-format=sha256"],
    "git -c repack.useDeltaBaseOffset=false repack -adfq; git pack-refs --all; touch 0; git add -N 0",
  ],
])("clean files are read back from %s", async (_, flags, script) => {
  const world = createWorld({ repo: false });
  world.git("init", "-q", ...flags);
  const lines = Array.from({ length: 9000 }, (_, line) => `line ${line}\n`);
  const names = Array.from({ length: 12 }, (_, index) => `file-${"x".repeat(index)}`);
  for (const [index, name] of names.entries()) world.write(name, lines.with(index * 700, "other\n").join(""));
  await sleep(20);
  await world.shell(`git add .; git commit -qm First; ${script}; git update-index --assume-unchanged file-x`);
  world.write("file-x", lines.with(700, "OTHER\n").join(""));
  const history = enter(world);
  const isCommitted = history.archive.committed();
  for (const name of names) {
    const path = join(world.workspace, name);
    const id = history.vouch(name, lstatSync(path));
    expect(id && history.archive.read(id, lstatSync(path).size).equals(readFileSync(path))).toBe(
      name === "file-x" ? undefined : true,
    );
    expect(isCommitted(path, { ctime: 0, content: () => readFileSync(path) })).toBe(name !== "file-x");
  }
  expect(enter(world, "write").vouch("file-", lstatSync(join(world.workspace, "file-")))).toBeUndefined();
});

test("ignore rules mean what they mean to git", async () => {
  const world = createWorld();
  const piece = fc.constantFrom(
    "a",
    "b",
    ".",
    "*",
    "*",
    "**",
    "?",
    "/",
    "/",
    "[ab]",
    "[!a]",
    "[[:alpha:]]",
    "\\a",
    " ",
  );
  const pattern = fc
    .tuple(fc.constantFrom("", "", "!"), fc.array(piece, { minLength: 1, maxLength: 5 }))
    .map(([sign, pieces]) => sign + pieces.join(""));
  const files = ["ab", "b.a", "a/b", "a/ab", "a/a/b.a", "a/a/a/b", "b/a", "b/b/ab"];
  const sets = fc.sample(fc.array(pattern, { minLength: 1, maxLength: 3 }), { seed: 1, numRuns: 300 });
  const ours = [];
  for (const [index, patterns] of sets.entries()) {
    const base = `/${index}`;
    world.write(`${index}/.gitignore`, `${patterns.join("\n")}\n`);
    const rules = ignoreRules(patterns.join("\n"), base);
    for (const file of files) {
      const names = file.split("/");
      const isIgnored = names.some((name, at) =>
        isMatched(rules, [base, ...names.slice(0, at)].join("/"), name, at < names.length - 1),
      );
      if (isIgnored) ours.push(`${index}/${file}`);
    }
  }
  const input = sets.flatMap((_, index) => files.map((file) => `${index}/${file}\n`)).join("");
  const theirs = (await world.exec("git", ["check-ignore", "--stdin"], { input })).stdout.trim().split("\n");
  const differing = [
    ...ours.filter((path) => !theirs.includes(path)),
    ...theirs.filter((path) => !ours.includes(path)),
  ];
  expect(theirs.length).toBeGreaterThan(200);
  expect(differing.map((path) => [path, sets[Number.parseInt(path, 10)]])).toEqual([]);
});

test("a pattern that would stall a regular expression is matched like any other", () => {
  expect(isMatched(ignoreRules(`${"*a".repeat(40)}[b]`, ""), "", "a".repeat(250), false)).toBe(false);
});
