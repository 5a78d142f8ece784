import { spawnSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fitsWords } from "../../../host/commands/fit.ts";
import { shellWord } from "../../../text/shell-word.ts";
import { readScript } from "../../../toolboxes/bash/outside/read.ts";
import { createWorld } from "../../support/world.ts";

const read = (script, names = ["git"]) => readScript({ script, cwd: "/w", workspace: "/w" }, names);
const asList = (words) => [{ name: "git_query", options: [], list: words }];
const asOption = ([word]) => [{ name: "git_commit", options: [["--message", word.replace(/^--message=/, "")]] }];
const eachAlone = (words) => words.map((word) => ({ name: "git_branch", options: [["--name", word]] }));

function rewrite(script, commandsFor = asList) {
  const reading = read(script);
  return reading.rewrite(reading.mentions.map(({ command }) => commandsFor(command.words)));
}

test.each([
  ["git log --oneline | head -3 > out.txt # git", "git_query -- log --oneline | head -3 > out.txt # git"],
  [
    'for c in $(git rev-list HEAD); do git show "$c"; done',
    'for c in $(git_query -- rev-list HEAD); do git_query -- show "$c"; done',
  ],
  [
    "git diff $(git merge-base a b)..HEAD -- *.ts ~/x {a,b}",
    "git_query -- diff $(git_query -- merge-base a b)..HEAD -- *.ts ~/x {a,b}",
  ],
  ["A=1 /usr/bin/git 2>err a \\\n  b <in", "A=1 git_query -- a b 2>err <in"],
  ["ls | xargs -n 1 git log", "ls | xargs -n 1 git_query -- log"],
  ["find . -exec git log {} +", "find . -exec git_query -- log {} +"],
  ['sh -c "cd $d && git a"', `sh -c 'cd '"$d"' && git_query -- a'`],
  ["bash <<'E'\ngit a\nE\necho é", "bash <<'E'\ngit_query -- a\nE\necho é"],
  ["cat <<E\n$(git a)\nE", "cat <<E\n$(git_query -- a)\nE"],
  ["bash -lc 'git a'", `bash -lc '"$TOOLCRIB_BIN"/git_query -- a'`],
  ["export PATH=/usr/bin; git a", 'export PATH=/usr/bin; "$TOOLCRIB_BIN"/git_query -- a'],
  ['export PATH="/x:$PATH"; git a', 'export PATH="/x:$PATH"; git_query -- a'],
])("only the command changes in %j", (script, rewritten) => expect(rewrite(script).script).toBe(rewritten));

test.each([
  ['git "$m"', 'git_commit --message="$m"'],
  ['git --message="a $m"', `git_commit --message='a '"$m"`],
  ["git -", "git_commit --message=-"],
  ["git *.txt", "git_commit --message *.txt"],
  [`git "$(cat <<'E'\nit's\nE\n)" && ls`, `git_commit --message "$(cat <<'E'\nit's\nE\n)" && ls`],
])("a value keeps its spelling, and cannot be misread, in %j", (script, rewritten) =>
  expect(rewrite(script, asOption).script).toBe(rewritten),
);

test("several commands make a group, where a group can stand", () => {
  expect(rewrite("x || git a b >log", eachAlone).script).toBe(
    "x || { git_branch --name a && git_branch --name b; } >log",
  );
  for (const script of ["timeout 5 git a b", "A=1 git a b", "xargs git a"])
    expect(rewrite(script, eachAlone)).toEqual({ obstacles: [expect.any(String)] });
});

test.each(["env -i git a", "sudo git a", "echo git a | sh", "echo `echo \\`git a\\``"])(
  "%j has no rewrite, and says why",
  (script) => {
    expect(rewrite(script)).toEqual({ obstacles: [expect.stringMatching(/Write it|Run it/)] });
  },
);

test.each([
  ...["git a | wc -l", "x=$(git a | head -1)", "git a >f", "{ git a; } | cat >f", "diff <(git a) f"].map((script) => [
    script,
    true,
  ]),
  ...["git a", "git a 2>&1 | tail -3", "git a >/dev/null 2>f", "ls | git a"].map((script) => [script, false]),
])("the output of %j is consumed: %s", (script, consumed) =>
  expect(read(script).mentions[0].command.consumed).toBe(consumed),
);

test("a command knows the variables that the script exported before it", () => {
  const envs = read("A=1 git a; export GIT_DIR=/x B; git b; unset GIT_DIR B; (export C=1); git c").mentions.map(
    ({ refused }) => refused.env,
  );
  expect(envs).toEqual([{ A: "1" }, { GIT_DIR: "/x", B: "$B" }, {}]);
});

test.each([
  ["cd x && git a && git b 2>&1; git c <<E\nx\nE", [true, false, false]],
  ...["git a || git b", "git a | cat", "make && git a", "git a >f", "! git a", "git a &", "git a $(git b)"].map(
    (script) => [script, undefined],
  ),
])("as a list of calls, %j is %j", (script, chain) => expect(read(script).chain).toEqual(chain));

test.each([
  ['t -m "$m"', ["-m", "a b"], true],
  ['t -m "$m"', ["-m", "a", "--amend"], false],
  ['t --m="$m"', ["--amend"], false],
  ["t -m x $more", ["-m", "x"], true],
  ["t -m x $more", ["-m", "xy"], false],
  ["t -- *.ts", ["--", "a.ts", "b.ts"], true],
  ["t -- *.ts", ["--force", "--", "a.ts"], false],
  ["xargs t --", ["--", "a", "b"], true],
  ["t", [""], false],
])("%j allows %j: %s", (script, words, allowed) => {
  expect(fitsWords(read(script, ["t"]).mentions[0].command.words, words)).toBe(allowed);
});

test("under real bash, a generated script and its rewrite pass the same words, which the rewrite itself allows", () => {
  const world = createWorld({ repo: false });
  const print = `printf '%s\\n' "$(printf '%s\\t' "$@" | tr '\\n' ,)" | tee -a ${world.root}/ran\n`;
  world.write("bin/git", `#!/bin/sh\n${print}`, 0o755);
  world.write("bin/git_query", `#!/bin/sh\nshift\n${print}`, 0o755);
  for (const name of ["a.ts", "b c.ts"]) world.write(name, "");
  const env = { ...world.env, PATH: `${world.workspace}/bin:${world.env.PATH}`, v: "p  q", e: "" };
  const run = (script) =>
    spawnSync("bash", ["--norc", "-c", `${script}\nrm ${world.root}/ran 2>&1`], {
      cwd: world.workspace,
      env,
      encoding: "utf8",
      input: "",
    });
  const word = fc.constantFrom(
    "a",
    "'b c'",
    '"it\'s"',
    "$v",
    '"$v"',
    "$e",
    '"$e"',
    'x"$v"y',
    "*.ts",
    "{1,2}",
    "~",
    '"$(echo s)"',
    "é",
    "\\$v",
    "$'\\x41'",
    "2>&1",
    "'\"'",
  );
  const wrappers = [
    (s) => `( ${s}\n)`,
    (s) => `echo "$( ${s}\n)"`,
    (s) => `git outer "$( ${s}\n)"`,
    (s) => `false || ${s}`,
    (s) => `for i in 1 2; do ${s}\ndone | tr a b`,
    (s) => `eval ${shellWord(s)}`,
    (s) => `env A=1 bash -c ${shellWord(s)}`,
    (s) => `bash -c ${shellWord(`${s}\necho `)}"$v"`,
    (s) => `bash <<< ${shellWord(s)}`,
    (s) => `echo x | xargs -I @ bash -c ${shellWord(`git @; ${s}`)}`,
  ];
  const scripts = fc
    .tuple(fc.array(word, { maxLength: 4 }), fc.array(fc.constantFrom(...wrappers), { maxLength: 3 }))
    .map(([words, rest]) => rest.reduce((script, wrap) => wrap(script), ["git first", ...words].join(" ")));
  const property = fc.property(scripts, (script) => {
    const rewritten = rewrite(script).script;
    expect(rewritten).toEqual(expect.any(String));
    const [before, after] = [run(script), run(rewritten.replace(/$/, `\ncat ${world.root}/ran >&2`))];
    expect([after.stdout, after.status]).toEqual([before.stdout, before.status]);
    const forms = read(rewritten, ["git_query"]).mentions.map(({ command }) => command.words);
    const plainCalls = after.stderr.split("\n").filter((line) => line.startsWith("first"));
    for (const line of plainCalls)
      expect(forms.some((form) => fitsWords(form, ["--", ...line.split("\t").slice(0, -1)]))).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});
