import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";
import { diverged } from "./diverged.ts";

test("queries report the user's config, and no config changes the shape of a result", async () => {
  const world = createWorld();
  const settings = {
    "core.hooksPath": "README.md",
    "alias.co": "checkout",
    "color.grep": "always",
    "log.showRoot": "false",
    "diff.noprefix": "true",
    "diff.orderFile": "/absent",
    "tag.gpgSign": "true",
  };
  for (const setting of Object.entries(settings)) world.git("config", ...setting);
  const { call } = await world.connect();
  const query = async (...args) => (await call("git_query", { args })).stdout;
  expect([await query("config", "core.hooksPath"), await query("config", "alias.co")]).toEqual([
    "README.md\n",
    "checkout\n",
  ]);
  expect(await query("grep", "-e", "hello", "-A", "1")).toBe("README.md:hello\n");
  expect(await query("shortlog", "-sn")).toContain("1\tTest");
  expect((await call("git_show", { ref: ":/First" })).patch).toContain("+++ b/README.md");
  expect((await call("git_commit", { message: "x", allow_empty: true })).skipped_hooks).toEqual([]);
  await call("git_tag", { name: "light" });
  expect(world.git("cat-file", "-t", "light")).toBe("commit");
});

test("blame and log agree on the author's day", async () => {
  const world = createWorld();
  world.git("commit", "--amend", "--no-edit", "--date", "2020-01-01T22:45:00-0130");
  const { call } = await world.connect();
  expect((await call("git_log")).commits[0].date).toBe("2020-01-01T22:45:00-01:30");
  expect((await call("git_blame", { path: "README.md" })).lines[0].date).toBe("2020-01-01");
});

test("an annotated tag keeps its headings, and is listed with its commit", async () => {
  const world = createWorld();
  const { call } = await world.connect();
  const { hash, notices } = await call("git_tag", { name: "v1", message: "One\n\n# Changes" });
  expect(notices).toEqual([expect.stringContaining("start with # were kept")]);
  expect(world.git("cat-file", "-p", "v1")).toContain("# Changes");
  expect((await call("git_refs")).tags).toEqual([{ name: "v1", hash }]);
  expect(await call("git_tag", { name: "alias", ref: "v1" })).toMatchObject({
    hash,
    notices: [expect.stringContaining("names its commit")],
  });
});

test("a hard reset saves a file that stood in a folder's place, and the log of all refs leaves that out", async () => {
  const world = createWorld();
  world.git("switch", "-c", "other");
  world.write("name/file", "");
  world.git("add", ".");
  world.git("commit", "-m", "Folder");
  world.git("switch", "main");
  world.write("name", "precious");
  const { call } = await world.connect();
  const { saved_ref } = await call("git_reset", { ref: "other", mode: "hard" });
  expect(world.git("show", `${saved_ref}:name`)).toBe("precious");
  expect((await call("git_log", { all: true })).commits).toHaveLength(2);
});

test("git_switch takes a branch by any spelling, before a tag of that name", async () => {
  const world = diverged();
  world.git("tag", "other", "main");
  world.git("update-ref", "refs/remotes/origin/far", "main~1");
  world.git("remote", "add", "origin", ".");
  const { call, fail } = await world.connect();
  const steps = { other: "other", "refs/heads/main": "main", HEAD: "main", far: "far", "-": "main", "main~1": "HEAD" };
  for (const [ref, branch] of Object.entries(steps)) expect((await call("git_switch", { ref })).branch).toBe(branch);
  expect((await fail("git_switch", { ref: "main", start: "far" })).code).toBe("INVALID_ARGUMENT");
});

test("restoring the index lists what changed in the index", async () => {
  const world = diverged();
  world.write("README.md", "theirs\n");
  const { call } = await world.connect();
  expect((await call("git_restore", { paths: ["."], source: "other", staged: true })).paths).toEqual(["README.md"]);
});

test("a staged deletion can be stashed beside a hidden file, which stays where it is", async () => {
  const world = createWorld();
  world.write(".env", "SECRET=1\n");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
  world.git("rm", "README.md");
  const { call } = await world.connect();
  await call("git_stash");
  world.write("new", "");
  await call("git_stash", { untracked: true });
  expect(world.git("status", "--porcelain")).toBe("?? .env");
});

test("a squash's conflict leads to git_commit, and no later call passes it off as its own", async () => {
  const world = diverged();
  world.write("note", "");
  world.git("stash", "-u");
  const { raw, fail } = await world.connect();
  expect((await raw("git_merge", { ref: "other", style: "squash" })).content[0].text).toContain("call git_commit");
  expect((await fail("git_stash", { action: "pop" })).message).toContain("still in conflict");
  expect((await fail("git_merge", { ref: "other" })).message).toContain("still in conflict");
});

test("a merge cannot be skipped, and its commit has no comment lines", async () => {
  const world = diverged();
  const { call, fail } = await world.connect();
  await call("git_merge", { ref: "other" });
  expect((await fail("git_merge", { action: "skip" })).code).toBe("INVALID_ARGUMENT");
  await call("git_commit", { all: true });
  expect(world.git("log", "-1", "--format=%B")).toBe("Merge branch 'other'");
});

test.each(["rebase.abbreviateCommands=true", "rebase.updateRefs=true", "rebase.backend=apply"])(
  "a rebase can be continued under %s",
  async (setting) => {
    const world = diverged();
    world.git("branch", "stacked");
    world.write("more", "");
    world.git("add", ".");
    world.git("commit", "-m", "More");
    world.git("config", ...setting.split("="));
    const { call } = await world.connect();
    await call("git_merge", { ref: "other", mode: "rebase" });
    await call("git_add", { paths: ["."] });
    await call("git_merge", { action: "continue" });
    expect(world.git("log", "--format=%s")).toBe("More\nours\ntheirs\nFirst");
  },
);

test("a series of reverts goes on after a commit in its middle", async () => {
  const world = createWorld();
  for (const name of ["a", "README.md", "README.md"]) {
    world.write(name, world.git("rev-parse", "HEAD"));
    world.git("add", ".");
    world.git("commit", "-m", name);
  }
  const { call } = await world.connect();
  await call("git_merge", { ref: "HEAD~3..HEAD~1", mode: "revert" });
  await call("git_commit", { all: true });
  expect((await call("git_status")).operation).toBe("revert");
  await call("git_merge", { action: "continue" });
  expect(world.git("ls-files")).toBe("README.md");
});

test("a push goes to the configured push remote, and a pull takes no upstream from another remote", async () => {
  const world = createWorld();
  for (const name of ["origin", "fork"]) {
    world.git("clone", "--bare", ".", `${name}.git`);
    world.git("remote", "add", name, `./${name}`);
  }
  world.git("push", "-u", "origin", "main");
  world.git("config", "remote.pushDefault", "fork");
  world.overlay("git", "approval: {git_push: allow}");
  const { call, fail, raw } = await world.connect();
  const { hash } = await call("git_commit", { message: "x", allow_empty: true });
  expect((await call("git_push")).remote).toBe("fork");
  expect(readFileSync(join(world.workspace, "fork.git/refs/heads/main"), "utf8")).toContain(hash);
  expect((await fail("git_fetch", { remote: "fork", pull: "merge" })).message).toContain("no upstream on fork");
  world.git("update-ref", "-d", "refs/remotes/origin/main");
  expect((await raw("git_status")).content[0].text).toContain("origin/main is gone");
});

test("a bundle, a file URL and a repository that borrows objects can be cloned", async () => {
  const world = createWorld();
  world.git("bundle", "create", "all.bundle", "HEAD", "main");
  world.git("clone", "--shared", ".", "deep/with space");
  const { call, fail } = await world.connect();
  for (const [index, url] of ["all.bundle", `file://${world.workspace}/deep/with space`, ".git"].entries())
    expect((await call("git_clone", { url, path: `copy${index}` })).head).toBe(world.git("rev-parse", "HEAD"));
  expect((await call("git_fetch", { repo: "copy1", pull: "ff_only" })).conflicts).toEqual([]);
  expect((await fail("git_clone", { url: "absent", path: "copy" })).code).toBe("NOT_FOUND");
});
