import { expect, test } from "vitest";
import { createTwins } from "./twins.ts";

const SEEDS = process.env.TOOLCRIB_SEEDS?.split(",").map(Number) ?? [1];
const SCRIPTS = 25;

/** `{a|b}` is a choice, and a capital word stands for one of its list. */
const GRAMMAR = {
  FILE: ["a.txt", "b.txt", "sub/c.txt", "new.txt", "'café x.txt'", '"$file"'],
  PATHS: ["FILE", "FILE FILE", ".", "sub", "'*.txt'", "*.txt"],
  BRANCH: ["main", "topic", "docs", "fresh", '"$branch"'],
  REV: ["BRANCH", "HEAD", "HEAD~1", "v1", "origin/main"],
  EDIT: ["echo NUMBER >> FILE", "echo NUMBER > FILE", "rm -f FILE"],
  READ: [
    "git status {--short|--porcelain|-sb|-z}",
    "git diff {|--cached|REV} {--stat|--name-status|-U1} -- PATHS",
    "git log --format=%s%T -NUMBER REV",
    "git -C sub ls-files {-s|-m|-o}",
    "git {branch|tag|branch -a|branch --merged|stash list --format=%T}",
    "git grep -n {one|1} -- PATHS",
    "git show REV:a.txt",
  ],
  WRITE: [
    "git add {-A|-u|PATHS|-- PATHS}",
    "git -C sub add {-A|.}",
    'git commit {-m|-qm|-am|--amend -m|--allow-empty -m} "Step NUMBER $branch"',
    "git checkout {BRANCH|-q BRANCH|FILE|-- PATHS|REV -- FILE|-b fresh|-B fresh REV|-f BRANCH}",
    "git switch {BRANCH|-c fresh|--detach REV}",
    "git restore {|--staged|--source REV|-SW} PATHS",
    "git reset {|REV|--hard|--hard REV|--soft REV|-- PATHS}",
    "git stash {|-u|pop|apply|drop|push -- FILE}",
    "git {merge --no-edit|rebase} BRANCH || git {merge|rebase} --abort || git reset --hard",
    "git branch {fresh|-f fresh REV|-D fresh|-d docs}",
    "git tag {v2|-f v2 REV|-d v2|-m Note v3}",
    "git rm {-f|--cached|-q} FILE",
    "git mv FILE new.txt",
    "git clean -fd",
  ],
  STEP: [
    "EDIT; WRITE",
    "EDIT; EDIT; WRITE && WRITE",
    "WRITE || EDIT",
    "READ | head -NUMBER > out.log",
    "EDIT; if git diff --quiet; then WRITE; else WRITE; fi",
    'text=$(READ); echo "$? $text" > out.log',
    "for file in a.txt b.txt; do EDIT; WRITE; done",
    "(cd sub && git add . && git status -s > ../out.log)",
  ],
  NUMBER: ["1", "2", "3", "4"],
};

function generator(seed) {
  let state = seed;
  const pick = (choices) => {
    state = (state * 48_271) % 2_147_483_647;
    return choices[Math.floor(state / 7) % choices.length];
  };
  const expand = (text) =>
    text
      .replace(/\{([^{}]*)\}/g, (_, choices) => pick(choices.split("|")))
      .replace(/[A-Z]{3,}/g, (word) => (GRAMMAR[word] ? expand(pick(GRAMMAR[word])) : word));
  return () => expand("file={a.txt|new.txt}; branch={topic|main}; STEP; STEP");
}

test.each(SEEDS)(
  "scripts from seed %i leave the state, status and output that git does",
  async (seed) => {
    const twins = await createTwins();
    const next = generator(seed);
    const statuses = [];
    for (let count = 0; count < SCRIPTS; count++) statuses.push(await twins.compare(next()));
    expect(statuses.filter((status) => status === 0).length).toBeGreaterThan(SCRIPTS / 3);
  },
  300_000,
);
