import { expect, test } from "vitest";
import { sharedServer } from "./shared-server.ts";

const fresh = sharedServer();
const ADDED = "git switch -qc side; echo n >d/n; git add d; git commit -qm Add; git switch -q main";
const RENAME = "git mv d e; git commit -qm Rename";

test.each([
  ["a stash", `echo n >d/n; git add d; git stash -q; ${RENAME}`, "git_stash", { action: "apply" }],
  [
    "a range of picks",
    `${ADDED}; git switch -q side; echo b >b; git add b; git commit -qm More; git switch -q main; ${RENAME}`,
    "git_merge",
    { mode: "cherry_pick", ref: "main..side" },
  ],
  [
    "a revert",
    `${ADDED}; git merge -q side; git rm -q d/n; git commit -qm Remove; ${RENAME}`,
    "git_merge",
    { mode: "revert", ref: "HEAD~1" },
  ],
  [
    "a rebase of another branch",
    `${ADDED}; ${RENAME}; git switch -q --detach HEAD~1`,
    "git_merge",
    { mode: "rebase", onto: "main", refs: ["side~1", "side"] },
  ],
])("%s says that a file did not follow its renamed folder", async (_, setUp, tool, given) => {
  const repo = fresh({ "d/a": "a\n" });
  repo.sh(setUp);
  expect((await repo.call(tool, given)).notices.join()).toContain("renamed the folder d");
  expect(repo.read("d/n")).toBe("n\n");
});

test("a setting that is overridden to another outcome is named, in the text and in the data", async () => {
  const repo = fresh({ "a.txt": "a\n", ".gitmodules": "" });
  repo.sh("git branch side; git commit -q --allow-empty -m Second; git clone -q --bare . remote.git");
  repo.write("a.txt", "changed\n");
  for (const [key, value, tool, given] of [
    ["diff.external", "false", "git_diff", {}],
    ["diff.orderfile", "a.txt", "git_diff", {}],
    ["log.showsignature", "true", "git_log", {}],
    ["i18n.logoutputencoding", "latin1", "git_log", {}],
    ["i18n.commitencoding", "latin1", "git_commit", { message: "x", all: true }],
    ["pull.twohead", "resolve", "git_merge", { ref: "side" }],
    ["rebase.backend", "apply", "git_merge", { ref: "side", mode: "rebase" }],
    ["submodule.recurse", "true", "git_switch", { ref: "side" }],
    ["fetch.recursesubmodules", "true", "git_fetch", { remote: "./remote.git" }],
  ]) {
    repo.sh(`git config ${key} ${value}`);
    expect((await repo.call(tool, given)).notices).toEqual([expect.stringContaining(`${key} does not apply`)]);
    if (/diff|log/.test(tool)) expect(await repo.text(tool, given)).toContain(key);
    repo.sh(`git config --unset ${key}`);
  }
});

test("a filter that may not run stops a stash, and not a removal", async () => {
  const repo = fresh({ ".gitattributes": "*.up filter=up\n", "a.up": "a\n", "b.up": "b\n" });
  repo.sh("touch -d 2020-01-01 a.up; git add .; git config filter.up.clean cat; git config filter.up.smudge cat");
  await repo.call("git_rm", { paths: ["a.up"] });
  expect(repo.read("a.up")).toBeUndefined();
  repo.write("b.up", "changed\n");
  expect((await repo.fail("git_stash")).message).toContain("Nothing was checked out");
  expect(repo.read("b.up")).toBe("changed\n");
});
