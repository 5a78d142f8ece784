import { rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

const ODD = [
  " ",
  "\t",
  "\r",
  "-",
  "*",
  "[",
  ":",
  ":(top)",
  '"',
  "\\",
  " -> ",
  "1",
  "#",
  "?",
  "\u2028",
  "語",
  "😀",
  "a",
];

function sample(pieces: string[], count: number, seed: number): string[] {
  const text = fc.string({ unit: fc.constantFrom(...pieces), minLength: 1, maxLength: 8 });
  return [...new Set(fc.sample(text, { seed, numRuns: count }))].sort();
}

const namesOf = (count: number, seed: number) => sample([...ODD, "\n"], count, seed);
const sorted = (files) => files.toSorted((one, other) => (one.path < other.path ? -1 : 1));

test("arbitrary names come back whole from status and diff, whether new, renamed or in conflict", async () => {
  const world = createWorld();
  const names = namesOf(150, 1);
  const { call } = await world.connect();
  const status = async () => sorted((await call("git_status")).files);
  const diff = async (given) => sorted((await call("git_diff", { ...given, stat: true })).files);
  const commitAll = (textOf) => {
    for (const [index, name] of names.entries()) world.write(name, textOf(index));
    world.git("add", ".");
    world.git("commit", "-m", "All");
  };

  for (const [index, name] of names.entries()) world.write(name, `${index}\n`);
  expect(await status()).toEqual(names.map((path) => ({ path, index: "?", worktree: "?" })));
  commitAll((index) => `${index}\n`);
  expect(await diff({ from: "HEAD~1" })).toEqual(names.map((path) => ({ path, added: 1, deleted: 0 })));

  for (const [index, name] of names.entries()) {
    rmSync(join(world.workspace, name));
    world.write(`moved/${name}`, `${index}\n`);
  }
  world.git("add", ".");
  const renames = names.map((from) => ({ path: `moved/${from}`, from }));
  expect(await status()).toMatchObject(renames);
  expect(await diff({ staged: true })).toMatchObject(renames);

  world.git("reset", "--hard");
  world.git("switch", "-c", "other");
  commitAll((index) => `theirs ${index}\n`);
  world.git("switch", "main");
  commitAll((index) => `ours ${index}\n`);
  expect((await call("git_merge", { ref: "other" })).conflicts.sort()).toEqual(names);
  expect(await status()).toEqual(names.map((path) => ({ path, index: "U", worktree: "U" })));
  expect((await diff({})).map(({ path }) => path)).toEqual(names);
});

test("arbitrary names, authors, subjects and lines go through log, show and blame", async () => {
  const world = createWorld();
  const names = namesOf(30, 2);
  const texts = sample([...ODD, "author ", "0".repeat(40), " 1 1"], 200, 3);
  const commits = names.map((path, index) => {
    const [author, subject, ...lines] = texts.slice(index * 5, index * 5 + 5);
    const commit = { author: `A${author.replaceAll(">", "")}z`, subject: `S${subject}z` };
    world.write(path, `${lines.join("\n")}\n`);
    world.git("add", ".");
    world.git("-c", `user.name=${commit.author}`, "commit", "-m", commit.subject);
    return { path, lines, commit: { ...commit, hash: world.git("rev-parse", "HEAD") } };
  });
  const { call } = await world.connect();
  for (const { path, lines, commit } of commits) {
    const { hash, author } = commit;
    expect((await call("git_log", { paths: [path] })).commits, path).toMatchObject([commit]);
    expect(await call("git_show", { ref: hash }), path).toMatchObject({ commit, files: [{ path }] });
    expect((await call("git_show", { path })).content, path).toBe(`${lines.join("\n")}\n`);
    const blamed = lines.map((text, index) => ({ line: index + 1, hash, author, text }));
    expect((await call("git_blame", { path })).lines, path).toMatchObject(blamed);
  }
});
