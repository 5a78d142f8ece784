import { afterAll, beforeAll, expect, test } from "vitest";
import { createWorld } from "../../support/world.ts";

let world: ReturnType<typeof createWorld>;
let server: Awaited<ReturnType<typeof world.connect>>;
beforeAll(async () => {
  world = createWorld({ shared: true });
  await world.shell(`
    mkdir sub; echo 1 > sub/a; echo old > .env; git add .; git commit -qm Second; git tag -am One v1.0
    git remote add origin https://me:hunter2@example.com/a; git config http.extraHeader 'Authorization: hunter2'
    git config include.path ~/.gitconfig
    git config --global github.user hunter2; git config --global core.excludesFile ~/ignore; echo '*hunter2*' > ~/ignore
    echo '*.swp' >> ~/ignore; touch x.swp`);
  world.overlay("bash", 'sandbox: {hide_paths: ["${WORKSPACE}/.env"]}');
  server = await world.connect();
}, 60_000);
afterAll(() => world.dispose());

/** A script in a file, as a build tool is: the shell's parser never sees its git. */
async function build(script) {
  world.write(".git/build.sh", `exec 2>&1\n${script}\n`);
  return { real: await world.shell("sh .git/build.sh"), masked: await server.bash("sh .git/build.sh") };
}

test.each([
  ["setuptools_scm", 'git --git-dir "$PWD/.git" describe --dirty --tags --long --match "*[0-9]*"'],
  [
    "setuptools_scm",
    'git --git-dir "$PWD/.git" rev-parse --show-prefix; git --git-dir "$PWD/.git" status --porcelain -uno',
  ],
  ["setuptools_scm's file finder", 'git archive --prefix "$PWD/" HEAD | cksum'],
  ["go", "git status --porcelain; git -c log.showsignature=false log -1 --format=%H:%ct"],
  ["CMake", "git --version; cd sub; git describe --always; git rev-parse --git-dir"],
  ["a cargo build script", "git -C sub log -1 --date=short '--format=%H %h %cd' --abbrev=9"],
  [
    "npm",
    "GIT_ASKPASS=echo git --no-replace-objects rev-parse HEAD; git config user.name; git config --get user.email",
  ],
  ["a reproducible build", "for z in UTC0 Asia/Tokyo; do TZ=$z git show -s --date=iso-local --format=%cd; done"],
  ["a gemspec", "GIT_DIR=.git git ls-files -z | cksum; git describe --exact-match HEAD~1"],
])("the mask answers %s as git does", async (_, script) => {
  const { real, masked } = await build(script);
  expect([masked.stdout, masked.exit_code]).toEqual([real.stdout, real.status]);
});

test.each([
  "git commit -m x",
  "git ls-remote origin",
  "git remote show origin",
  "GIT_INDEX_FILE=x git ls-files",
  "git cat-file --batch",
  "git log | git shortlog",
])("the mask still refuses %s", async (script) => {
  world.write(".git/build.sh", script);
  expect((await server.bash("sh .git/build.sh")).exit_code).toBe(126);
});

test.each([
  "git config github.user",
  "git config --global --list",
  "git config --list",
  "git config --get-regexp .",
  "git remote -v",
  "git check-ignore -v hunter2.x | cut -f1",
])("%s tells a build tool nothing that the shell cannot read", async (script) => {
  const { real, masked } = await build(script);
  expect(real.stdout).toContain("hunter2");
  expect(masked.stdout).not.toContain("hunter2");
  expect(masked.exit_code).not.toBe(126);
});

test("a build tool cannot tell whether a hidden file has changed, but sees any other change", async () => {
  const script = "git describe --dirty; git status --porcelain; git diff --name-only; git ls-files -m";
  world.write(".env", "new\n");
  const { real, masked } = await build(script);
  expect([real.stdout, masked.stdout]).toEqual(["v1.0-dirty\n M .env\n.env\n.env\n", "v1.0\n"]);
  world.write("sub/a", "2\n");
  expect((await build(script)).masked.stdout).toBe("v1.0-dirty\n M sub/a\nsub/a\nsub/a\n");
});
