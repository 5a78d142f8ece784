import { expect, test } from "vitest";
import { sharedServer } from "./shared-server.ts";

const fresh = sharedServer((world) => {
  world.overlay("git", "spec: {trusted_filters: [strip, rot]}\napproval: {git_protected_paths: allow}");
  world.overlay("bash", "sandbox: {profiles: [hide-dotenv]}");
});
const bringBack = ({ call }, { saved_ref }) => call("git_restore", { source: saved_ref, paths: ["."] });

test("a name that is not UTF-8 is listed, saved, removed, brought back and staged", async () => {
  const repo = fresh();
  repo.write("caf\xe9.txt", "d\xe9j\xe0\n");
  repo.sh("mkdir -p empty/inner");
  expect((await repo.call("git_status")).files[0].path).toBe("caf⟨e9⟩.txt");
  const text = await repo.text("git_restore", { paths: ["."], untracked: true });
  expect(text).toContain("Removed: caf⟨e9⟩.txt");
  expect(repo.sh("ls")).toBe("a.txt");
  await bringBack(repo, { saved_ref: /refs\/toolcrib[^"]+/.exec(text)[0] });
  expect(repo.read("caf\xe9.txt")).toBe("d\xe9j\xe0\n");
  expect((await repo.call("git_add", { paths: ["caf⟨e9⟩.txt"] })).staged).toEqual(["caf⟨e9⟩.txt"]);
  await repo.call("git_mv", { paths: ["caf⟨e9⟩.txt", "th⟨e9⟩\n"] });
  expect(repo.read("th\xe9\n")).toBe("d\xe9j\xe0\n");
});

test("a Latin-1 patch survives diff and apply, as text and as a file", async () => {
  const repo = fresh({ "l.txt": "caf\xe9\n" });
  const changed = `th\xe9 ${Buffer.from("⟨e9⟩").toString("latin1")}\n`;
  repo.write("l.txt", changed);
  const { patch } = await repo.call("git_diff");
  repo.sh("git diff > p.patch; git checkout -q l.txt");
  await repo.call("git_apply", { patch });
  expect(repo.read("l.txt")).toBe(changed);
  await repo.call("git_apply", { file: "p.patch", reverse: true });
  expect(repo.read("l.txt")).toBe("caf\xe9\n");
});

test.each([
  ["mixed line endings", "echo '* text eol=crlf' > .git/info/attributes", "one\r\ntwo\n"],
  ["assume-unchanged", "git update-index --assume-unchanged a.txt", "edited\n"],
  [
    "what a filter strips",
    "echo '* filter=strip' > .git/info/attributes; git config filter.strip.clean 'sed /secret/d'",
    "a\nsecret\n",
  ],
])("a hard reset saves %s byte for byte", async (_, setUp, content) => {
  const repo = fresh();
  repo.sh(setUp);
  repo.write("a.txt", content);
  const result = await repo.call("git_reset", { mode: "hard" });
  expect(repo.read("a.txt")).not.toBe(content);
  await bringBack(repo, result);
  expect(repo.read("a.txt")).toBe(content);
});

test("a file that cannot be saved stops the discard", async () => {
  const repo = fresh();
  repo.sh("echo kept > other; echo x > locked; chmod 0 locked");
  expect((await repo.fail("git_restore", { paths: ["."], untracked: true })).message).toContain(
    "locked cannot be read",
  );
  repo.sh("rm -f locked; echo x > 'git~1'");
  expect((await repo.fail("git_restore", { paths: ["."], untracked: true })).message).toContain(
    "nothing was discarded",
  );
  expect(repo.sh("ls")).toBe("a.txt\ngit~1\nother");
});

test("a hidden file is never saved, so its changes are never discarded", async () => {
  const repo = fresh({ ".env": "old\n" });
  repo.write(".env", "secret\n");
  expect((await repo.fail("git_reset", { mode: "hard" })).code).toBe("DENIED");
  expect([repo.read(".env"), repo.sh("git for-each-ref refs/toolcrib")]).toEqual(["secret\n", ""]);
});

test("a switch saves what a filter strips, and not the plain text of what it only encodes", async () => {
  const repo = fresh({ ".gitattributes": "*.rot filter=rot\n*.nb filter=strip\n" });
  repo.sh(`git config filter.strip.clean 'sed /output/d'; git branch start
    for way in clean smudge; do git config filter.rot.$way 'tr a-mn-z n-za-m'; done
    echo key > k.rot; git add .; git commit -qm Key; git branch key; printf 'code\\noutput\\n' > n.nb; git add .; git commit -qm Run`);
  const { saved_ref } = await repo.call("git_switch", { ref: "key" });
  expect(repo.sh(`git show ${saved_ref}:n.nb`)).toBe("code\noutput");
  expect((await repo.call("git_switch", { ref: "start" })).saved_ref).toBeUndefined();
});

test("a nested repository is not replaced by a file, and a file inside one is saved", async () => {
  const repo = fresh({ sub: "a file\n", "lib/f": "old\n" });
  repo.sh("git rm -qr sub lib; git commit -qm Gone; git init -q sub; git init -q lib; echo mine > lib/f");
  expect((await repo.fail("git_reset", { ref: "HEAD~1", mode: "hard" })).message).toContain("repository in sub");
  const { saved_ref } = await repo.call("git_restore", { source: "HEAD~1", paths: ["lib"] });
  expect([repo.read("lib/f"), repo.sh(`git show ${saved_ref}:lib/f`)]).toEqual(["old\n", "mine"]);
  expect((await repo.call("git_restore", { paths: ["sub"], untracked: true })).notices[0]).toContain("git_rm");
  repo.sh("test -d sub/.git; git reset -q --hard HEAD~1; test -f sub");
});

test("an ignored file is saved before a merge or a clean takes it", async () => {
  const repo = fresh({ ".gitignore": "*.env\n" });
  repo.sh("git switch -qc other; echo theirs > a.env; git add -f a.env; git commit -qm Env; git switch -q main");
  repo.sh("echo mine > a.env; echo too > b.env");
  expect(repo.sh(`git show ${(await repo.call("git_merge", { ref: "other" })).saved_ref}:a.env`)).toBe("mine");
  const cleaned = await repo.call("git_restore", { paths: ["."], untracked: true, ignored: true });
  expect([repo.read("b.env"), repo.sh(`git show ${cleaned.saved_ref}:b.env`)]).toEqual([undefined, "too"]);
});

test("a reset before the first commit unstages, and saves a version that only the index had", async () => {
  const repo = fresh({});
  repo.sh("echo staged > f; git add f; echo later > f");
  const { saved_ref } = await repo.call("git_reset");
  expect([repo.sh("git status --short"), repo.sh(`git show ${saved_ref}^:f`)]).toEqual(["?? f", "staged"]);
  repo.sh("git add f");
  const hard = await repo.call("git_reset", { mode: "hard" });
  expect([repo.read("f"), repo.sh(`git show ${hard.saved_ref}:f`)]).toEqual([undefined, "later"]);
});

test.each([
  ["1", "", "old\r\n"],
  ["2", "-m 'Toolcrib-Save: 2'", "old\n"],
])("a save in format %s comes back as that format means", async (_, trailer, content) => {
  const repo = fresh();
  const saved_ref = repo.sh(`echo '* text eol=crlf' > .git/info/attributes; echo old > a.txt; git add .
    git commit-tree -p HEAD -m 'The working tree before a discard' ${trailer} $(git write-tree); git reset -q --hard`);
  await bringBack(repo, { saved_ref });
  expect(repo.read("a.txt")).toBe(content);
});

test("a path is a file, or a pattern, or an error, and never a false all-clear", async () => {
  const repo = fresh({ "a.txt": "a\n", "[a].txt": "b\n", "d/c.md": "c\n" });
  repo.sh("for f in a.txt '[a].txt' d/c.md; do echo more >> \"$f\"; done; echo new > new.js");
  const changed = async (...paths) => (await repo.call("git_diff", { paths })).files.map(({ path }) => path);
  expect(await changed("*.txt")).toEqual(["[a].txt", "a.txt"]);
  expect(await changed("[a].txt")).toEqual(["[a].txt"]);
  expect(await changed(":/", ":!*.txt")).toEqual(["d/c.md"]);
  for (const tool of ["git_diff", "git_status", "git_log"])
    for (const path of ["typo.txt", "*.none"])
      expect((await repo.fail(tool, { paths: [path] })).code).toBe("NOT_FOUND");
  expect((await repo.call("git_diff", { paths: ["new.js"] })).notices[0]).toContain("untracked");
  expect((await repo.fail("git_diff", { paths: [":!../*"] })).code).toBe("DENIED");
});

test("a dirty submodule shows in a diff and in a status", async () => {
  const repo = fresh();
  repo.sh("git init -q sub; cd sub; echo 1 > f; git add f; git commit -qm One; cd ..; git add sub; git commit -qm Sub");
  repo.write("sub/f", "2\n");
  const { files, patch } = await repo.call("git_diff");
  expect([files[0].path, patch.trimEnd()]).toEqual(["sub", repo.sh("git diff")]);
  expect((await repo.call("git_status")).files).toEqual([{ path: "sub", index: " ", worktree: "M" }]);
  expect((await repo.fail("git_diff", { paths: ["sub/f"] })).message).toContain("Set repo to sub");
});
