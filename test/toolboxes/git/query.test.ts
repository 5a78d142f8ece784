import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

const SETUP = String.raw`
set -e
git config --global diff.noprefix true; git config --global color.grep always; git config --global alias.co checkout
mkdir sub; echo one > sub/a.txt; echo é > café.txt; printf 'caf\xe9\n' > latin; echo kept > .env; echo '*.log' > .gitignore
git add .; git commit -qm Second; git tag -am One v1
git switch -qc topic; echo two >> sub/a.txt; git commit -qam Topic; git notes add -m Noted; git switch -q main
git init -q lib; echo x > lib/x; git -C lib add x; git -C lib commit -qm Lib; git add lib 2>/dev/null; git commit -qm Lib
git rev-parse HEAD~1 > .git-blame-ignore-revs; git config blame.ignoreRevsFile .git-blame-ignore-revs
git remote add origin https://example.com/app.git; git repack -qad
echo stashed > README.md; git stash -q
printf 'th\xe9\n' >> latin; echo more >> café.txt; echo y > lib/x; touch new x.log lib/untracked
`;

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof world.connect>>;
beforeAll(async () => {
  world = createWorld({ shared: true });
  expect((await world.shell(SETUP)).stderr).toBe("");
  world.overlay("bash", 'sandbox: {hide_paths: ["${WORKSPACE}/.env"]}');
  server = await world.connect();
}, 60_000);
afterAll(() => world.dispose());

const query = (...args) => server.call("git_query", { args });

const READS = `
GIT status; GIT status -sb --ignored; GIT status --porcelain=v2 -z -uall; cd sub; GIT status -s; GIT diff --stat
GIT diff; GIT diff latin; GIT diff --quiet; GIT diff --quiet -- lib; GIT diff --color=always main topic -- '*.txt'; GIT diff-files
GIT diff main:sub/a.txt topic:sub/a.txt; GIT diff-index --quiet HEAD; GIT diff-tree -r -p HEAD; GIT describe --dirty --tags
GIT log --graph --oneline --all --decorate; GIT log -p -S one --format=%s; GIT log -L1,1:sub/a.txt; GIT show v1 --stat; GIT show HEAD:latin
GIT branch -avv; GIT branch --contains v1; GIT tag -n --sort=-refname; GIT for-each-ref; GIT show-ref; GIT show-branch; GIT name-rev HEAD
GIT remote -v; GIT remote get-url origin; GIT remote show -n origin; GIT stash list; GIT stash show; GIT stash show -p; GIT worktree list
GIT reflog -3; GIT reflog show topic; GIT notes show topic; GIT blame sub/a.txt; GIT blame -L1,1 topic -- sub/a.txt; GIT shortlog -sn HEAD
GIT config --list --show-origin --show-scope; GIT config --get-regexp '^user'; GIT config -z -l; GIT config a.b; GIT config -f .git/config -l
GIT range-diff main...topic; GIT cherry -v main topic; GIT merge-tree v1 main topic; GIT format-patch --stdout -1 topic; GIT merge-base main topic
GIT archive HEAD sub | cksum; GIT archive --format=zip HEAD | cksum; GIT show topic | GIT patch-id; echo HEAD:latin | GIT cat-file --batch
GIT hash-object latin; echo x | GIT hash-object --stdin; GIT check-ref-format --branch a..b; echo x.log | GIT check-ignore -v --stdin
GIT grep -n one; GIT grep one sub; GIT grep -c -e one --or -e hello -- '*.txt'; GIT ls-files; GIT ls-tree -r HEAD; GIT clean -nd; GIT fsck
GIT rev-parse --git-dir --git-common-dir --show-toplevel; cd sub; GIT rev-parse --git-dir --show-prefix; GIT rev-parse --git-path hooks
GIT -c core.quotePath=false --no-pager ls-files; GIT -C sub ls-files; GIT --git-dir=lib/.git log --format=%s; GIT --version
GIT diff --no-index --no-prefix README.md sub/a.txt; GIT diff --stat /dev/null new; GIT verify-pack -s .git/objects/pack/*.idx; GIT count-objects
GIT show topic | GIT apply --stat; GIT log absent; GIT cat-file -e absent; GIT log -- -x; GIT diff --check; GIT rev-list --count --left-right main...topic
`;

test.each(READS.trim().split("\n"))("a script gets git's own bytes and status from: %s", async (line) => {
  const script = `{ ${line.replaceAll(/;|$/g, '; echo "[$?]";')} } 2>&1 | cat -v`;
  const commands = script.replaceAll("| GIT", "| git_query --stdin - --").replaceAll("GIT", "git_query --");
  const expected = await world.shell(script.replaceAll("GIT", "git"));
  expect((await server.bash(commands)).stdout).toBe(expected.stdout);
});

test("a direct call spells bytes, takes stdin, sees a dirty submodule and keeps one shape", async () => {
  expect((await query("show", "HEAD:latin")).stdout).toBe("caf⟨e9⟩\n");
  const hashed = await server.call("git_query", { args: ["hash-object", "--stdin"], stdin: "caf⟨e9⟩\n" });
  expect(hashed.stdout.trim()).toBe(world.git("rev-parse", "HEAD:latin"));
  expect((await server.fail("git_query", { args: ["hash-object", "--stdin"] })).message).toContain("--stdin -");
  expect((await query("diff", "--quiet", "lib")).exit_code).toBe(1);
  expect((await query("diff", "café.txt")).stdout).toContain("+++ b/café.txt");
});

test("output is not paged on its way into a pipe or with --json", async () => {
  const line = "x".repeat(30_000);
  const script = `git_query -- log -1 --format=format:%n${line} | wc -c; git_query --json -- log -1 --format=format:${line} | jq '.stdout | length'`;
  expect((await server.bash(script)).stdout).toBe("30001\n30000\n");
  expect((await query("log", "-1", `--format=format:${line}`)).next_cursor).toBeDefined();
});

test.each([
  ["stash list -- --output=written", "test -e written"],
  ["blame -- README.md --output=written", "test -e written"],
  ["config a.b --get", "git config a.b"],
  ["branch -v new", "git rev-parse -q --verify new"],
  ["reflog expire --all --expire=now", "! git reflog | grep ."],
  ["format-patch -1 --root", "ls *.patch"],
  ["hash-object -w .git/HEAD", "git cat-file -e $(git hash-object .git/HEAD)"],
  ["-c core.fsmonitor=>written; status", "test -e written"],
])("git_query refuses %j, which writes under plain git", async (line, sign) => {
  const args = line.split(" ");
  await server.fail("git_query", { args });
  expect((await world.shell(sign)).status).not.toBe(0);
  const control = createWorld();
  await control.shell("echo x >> README.md; git stash");
  expect((await control.shell(sign)).status).not.toBe(0);
  await control.exec("git", args);
  expect((await control.shell(sign)).status).toBe(0);
});

test("no query shows a hidden file or a credential, or runs the repository's program", async () => {
  const own = createWorld();
  await own.shell(`echo old > .env; git add .env; git commit -qm Env; printf '[a]\\nb = hunter2\\n' > .env; ln -s . link
    git remote add origin https://me:hunter2@example.com/a; git config http.extraHeader 'Authorization: hunter2'
    git config http.proxy me:hunter2@example.com; git config url.https://hunter2@example.com/.insteadOf x:
    git config format.signatureFile .env; git config tar.zip.command 'touch written; cat .env'`);
  own.overlay("bash", 'sandbox: {hide_paths: ["${WORKSPACE}/.env"]}');
  const lines = [
    ...[
      "diff",
      "diff HEAD .env",
      "diff HEAD:README.md .env",
      "diff-files -p",
      "status -vv",
      "blame .env",
      "grep -v -e x",
    ],
    ...["diff --no-index /dev/null .env", "diff /dev/null link/.env", "grep --no-index b", "config -f link/.env -l"],
    ...["config -l", "config --get-regexp http", "config --int http.proxy", "remote -v", "remote show -n origin"],
    ...["format-patch --stdout -1", "archive --format=zip HEAD"],
    "--literal-pathspecs diff",
  ];
  const { bash } = await own.connect();
  const { stdout } = await bash(`exec 2>&1; ${[...lines, "grep -v"].map((line) => `git_query -- ${line}`).join("\n")}`);
  expect(stdout).not.toContain("hunter2");
  expect(stdout).toContain("http.extraheader=(hidden)");
  expect(existsSync(join(own.workspace, "written"))).toBe(false);
  for (const line of lines) expect((await own.shell(`git ${line} 2>&1`)).stdout, line).toContain("hunter2");
});

test("a driver that did not run is named", async () => {
  const own = createWorld();
  await own.shell("git config diff.up.textconv 'tr a-z A-Z <'; echo x >> README.md");
  const { call, bash } = await own.connect();
  expect((await call("git_query", { args: ["diff"] })).note).toBeUndefined();
  own.write(".gitattributes", "*.md diff=up\n");
  expect((await call("git_query", { args: ["diff"] })).note).toContain("diff.up.textconv");
  expect((await bash("git_query -- diff")).stderr).toContain("diff.up.textconv");
});

test("with a subfolder as the workspace, a query is held to it", async () => {
  const own = createWorld();
  await own.shell("mkdir app; echo 1 > app/in; echo 1 > out; git add .; git commit -qm Both; echo 2 | tee app/in out");
  own.workspace = join(own.workspace, "app");
  const { call, fail, bash } = await own.connect();
  for (const line of [
    "diff",
    "diff HEAD",
    "diff -- :!x",
    "diff HEAD~1 HEAD --",
    "diff-files",
    "status -s",
    "show",
    "log --stat",
  ]) {
    const args = line.split(" ");
    expect(own.git(...args), line).toMatch(/\bout\b/);
    const { stdout, note } = await call("git_query", { args });
    expect([/\bin\b/.test(stdout), /\bout\b/.test(stdout), note], line).toEqual([
      true,
      false,
      expect.stringContaining("outside"),
    ]);
  }
  expect((await call("git_query", { args: ["log", "--stat"] })).stdout).toContain("First");
  expect((await fail("git_query", { args: ["diff", ":/"] })).code).toBe("DENIED");
  expect((await bash("git_query -- diff --name-only")).stdout).toBe("app/in\n");
});

test("outside a repository, a script gets git's answer", async () => {
  const { bash, fail } = await createWorld({ repo: false }).connect();
  expect(await bash("git_query -- config user.name; git_query -- status")).toMatchObject({
    stdout: "Test\n",
    stderr: expect.stringContaining("fatal: not a git repository"),
    exit_code: 128,
  });
  expect((await fail("git_query", { args: ["status"] })).code).toBe("NOT_FOUND");
});
