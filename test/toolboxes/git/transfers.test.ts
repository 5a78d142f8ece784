import { expect, test } from "vitest";
import { withoutHints } from "../../../toolboxes/git/repository/failure.ts";
import { sharedServer } from "./shared-server.ts";

const fresh = sharedServer((world) => world.overlay("git", "approval: {git_push: allow}"));

/** `main` and `origin/main` each have a commit that the other lacks. */
function divergedFromOrigin() {
  const repo = fresh();
  repo.sh(`git clone -q --bare . ${repo.top}.git; git remote add origin ${repo.top}.git
    echo t > t; git add t; git commit -qm Theirs; git push -qu origin main
    git reset -q --hard HEAD~1; git update-ref refs/remotes/origin/main HEAD; echo o > o; git add o; git commit -qm Ours`);
  return repo;
}

test("a pull does what the user's configuration says", async () => {
  const repo = divergedFromOrigin();
  const pull = { pull: "config" };
  expect((await repo.fail("git_fetch", pull)).message).toContain("diverged");
  repo.sh("git config pull.ff only");
  expect((await repo.fail("git_fetch", pull)).message).toContain("fast-forward");
  repo.sh(
    "git config --unset pull.ff; git config pull.rebase true; git config rebase.autoStash true; echo work > a.txt",
  );
  await repo.call("git_fetch", pull);
  expect([repo.sh("git log --format=%s"), repo.read("a.txt")]).toEqual(["Ours\nTheirs\nFirst", "work\n"]);
  repo.sh("git reset -q --hard ORIG_HEAD; git config branch.main.rebase false");
  await repo.call("git_fetch", pull);
  expect(repo.sh("git log -1 --format=%s")).toContain("Merge");
});

test("several refs are pushed, listed and fetched, and no spelling forces a protected one", async () => {
  const repo = divergedFromOrigin();
  repo.sh("git tag v1; git branch one");
  await repo.call("git_push", { refs: ["one", "HEAD:two"], tags: true });
  const listed = await repo.call("git_remote", { action: "ls", args: ["--heads", "t*"] });
  expect(listed.refs).toEqual([{ name: "refs/heads/two", hash: repo.sh("git rev-parse HEAD") }]);
  expect((await repo.call("git_remote", { action: "ls", args: ["--exit-code", "none"] })).exit_code).toBe(2);
  expect((await repo.fail("git_remote", { action: "ls", args: ["--upload-pack=id"] })).code).toBe("INVALID_ARGUMENT");
  for (const given of [
    { refs: ["+main"] },
    { refs: [":main"] },
    { refs: ["one", "one:heads/main"], force: true },
    { lease: "main" },
  ])
    expect((await repo.fail("git_push", given)).code).toBe("DENIED");
  expect((await repo.fail("git_fetch", { refs: ["+refs/*:refs/*"], prune: true })).code).toBe("DENIED");
  const back = { refs: ["HEAD~1:refs/heads/two"] };
  expect((await repo.fail("git_push", { ...back, lease: `two:${repo.sh("git rev-parse HEAD~1")}` })).message).toContain(
    "stale",
  );
  await repo.call("git_push", { ...back, lease: `two:${listed.refs[0].hash}` });
  await repo.call("git_fetch", { refs: ["main:theirs", "two:copy"] });
  expect(repo.sh("git log --no-walk=unsorted --format=%s theirs copy")).toBe("Theirs\nFirst");
  repo.sh(`git remote add second ${repo.top}.git`);
  await repo.call("git_fetch", { all: true });
  expect(repo.sh("git branch -r")).toContain("second/two");
});

test("a bare repository is made and added freely, and any other change to a remote asks", async () => {
  const repo = fresh();
  await repo.call("git_init", { repo: `${repo.top}.git`, bare: true });
  await repo.call("git_remote", { action: "add", name: "origin", url: `${repo.top}.git` });
  expect((await repo.fail("git_push", { set_upstream: false })).message).toContain("no upstream");
  await repo.call("git_push");
  await repo.call("git_clone", { url: `${repo.top}.git`, path: "copy.git", bare: true });
  expect(repo.sh("git -C copy.git log --format=%s")).toBe("First");
  const url = "https://example.invalid/app.git";
  for (const given of [{ action: "set_url", url }, { action: "remove" }, { action: "add", name: "new", url }])
    expect((await repo.fail("git_remote", { name: "origin", ...given })).code).toBe("APPROVAL_REQUIRED");
  repo.world.overlay("git", "approval: {git_push: allow, git_change_remote: allow}");
  await repo.call("git_remote", { action: "set_url", name: "origin", url });
  expect(repo.sh("git remote get-url origin")).toBe(url);
  await repo.call("git_remote", { action: "remove", name: "origin" });
  expect(repo.sh("git remote")).toBe("");
});

test("a line that ends in CRLF is a message, and one that ends in CR is progress", () => {
  expect(withoutHints("10%\r20%\rHost key verification failed.\r\nfatal: no\n")).toBe(
    "Host key verification failed.\nfatal: no",
  );
});
