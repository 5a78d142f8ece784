import { inexact, ready, type Suggestion } from "../../kit/index.ts";
import {
  fileOf,
  type Line,
  messageOf,
  numberOf,
  type Outcome,
  QUIET,
  type Translator,
  unquoted,
  withFalse,
  withLost,
} from "./translator.ts";

const ACTIONS = ["continue", "skip", "abort"];
const REPLAYING = "--no-commit|-n -m|--mainline=";

/** Commands that make commits. */
export const HISTORY: Record<string, Translator> = {
  commit: {
    options: `-m|--message= -F|--file= -C|--reuse-message= --fixup= --squash= -a|--all -o|--only --amend --no-edit --allow-empty -s|--signoff
      --author= --date= --reset-author -n|--no-verify --no-gpg-sign`,
    cosmetic: "-q|--quiet -v|--verbose --no-status",
    translate: commit,
  },
  merge: combining(
    undefined,
    "--ff-only --no-ff --squash --no-commit -m|--message= --allow-unrelated-histories --no-verify --autostash",
    ({ options }) => ({
      style:
        ["ff_only", "no_ff", "squash", "no_commit"]
          .filter((name) => options.has(`--${name.replace("_", "-")}`))
          .join("_")
          .replace("squash_no_commit", "squash") || undefined,
      message: messageOf(options),
      unrelated: options.has("--allow-unrelated-histories"),
    }),
  ),
  rebase: combining("rebase", "--onto= -i|--interactive --autosquash --no-verify --autostash", ({ options }) => ({
    onto: options.value("--onto"),
    autosquash: options.has("--autosquash"),
  })),
  "cherry-pick": combining("cherry_pick", `${REPLAYING} -x`, (line) => ({
    ...replaying(line),
    record_origin: line.options.has("-x"),
  })),
  revert: combining("revert", REPLAYING, replaying),
};

function commit({ options, given, stdin }: Line): Outcome {
  const file = fileOf(options.value("-F"));
  const paths = options.operands();
  const author = given.identity("AUTHOR");
  const date = given.take("GIT_AUTHOR_DATE");
  // An amended or reused commit keeps its author, whatever the variables say.
  const keepsAuthor = options.has("--amend", "-C") && !options.has("--reset-author");
  const fields = {
    message: file === "-" ? stdin : messageOf(options),
    file: file === "-" ? undefined : file,
    reuse: options.value("-C"),
    fixup: options.value("--fixup"),
    squash: options.value("--squash"),
    paths,
    all: options.has("-a"),
    amend: options.has("--amend"),
    allow_empty: options.has("--allow-empty"),
    signoff: options.has("-s"),
    author: options.value("--author") ?? (keepsAuthor ? undefined : author),
    date: options.value("--date") ?? (keepsAuthor ? undefined : date),
    reset_author: options.has("--reset-author") && author === undefined,
    committer: given.identity("COMMITTER"),
    committer_date: given.take("GIT_COMMITTER_DATE"),
    no_verify: options.has("-n"),
  };
  const signs = given.take("commit.gpgsign");
  const isUnsigned = options.has("--no-gpg-sign") || signs === "false";
  const hasMessage = (fields.message ?? fields.file ?? fields.reuse ?? fields.fixup) !== undefined;
  const isPrepared = options.has("--amend", "--no-edit") && file === undefined;
  return withLost(withFalse(ready("git_commit", fields), "sign", isUnsigned), [
    ...(hasMessage || isPrepared ? [] : ["the message, which goes in message"]),
    ...(options.has("-o") && paths.length === 0 ? ["--only without paths"] : []),
    ...(signs === undefined || isUnsigned ? [] : ["-c commit.gpgsign"]),
    // With text of its own, as in *.txt, a word is a path.
    ...unquoted(options.positionals.filter((word) => /^(\ufdd0[^\ufdd1]*\ufdd1)+$/.test(word))),
  ]);
}

function replaying({ options }: Line): Suggestion["arguments"] {
  return { style: options.has("--no-commit") ? "no_commit" : undefined, mainline: numberOf(options.value("-m")) };
}

function combining(
  mode: string | undefined,
  own: string,
  fieldsOf: (line: Line) => Suggestion["arguments"],
): Translator {
  return {
    options: `--continue --skip --abort -X|--strategy-option= ${own}`,
    cosmetic: `${QUIET} --no-edit --stat --no-stat`,
    translate(line) {
      const { options, given } = line;
      const action = ACTIONS.find((name) => options.has(`--${name}`));
      if (action && line.inScript) return ready("git_merge", { mode: mode ?? "merge", action });
      if (action) {
        const isOther = line.operation !== undefined && line.operation !== (mode ?? "merge");
        return withLost(ready("git_merge", { action }), isOther ? [`that a ${line.operation} is under way`] : []);
      }
      // With -i the steps are edited, and without it git before 2.44 ignores --autosquash.
      if (
        options.has("-i", "--autosquash") &&
        !(options.has("-i") && options.has("--autosquash") && given.acceptsSteps())
      )
        return inexact(
          'Fold fixup commits with git_merge, "mode": "rebase" and autosquash. To reword or squash otherwise, git_reset with soft and git_commit, or cherry-pick onto a new branch.',
        );
      const named = options.operands().map((word) => (word === "-" ? "@{-1}" : word));
      if (named.length === 0 && mode !== undefined && mode !== "rebase")
        return inexact(`Call git_merge with "mode": "${mode}" and the commit as ref.`);
      const isList = named.length > 1 || unquoted(named).length > 0;
      const preferences = options.values("-X");
      const prefer = preferences.findLast((side) => side === "ours" || side === "theirs");
      const call = ready("git_merge", {
        ...(isList ? { refs: named } : { ref: named[0] ?? "@{upstream}" }),
        mode,
        ...fieldsOf(line),
        prefer,
        autostash: options.has("--autostash"),
        no_verify: options.has("--no-verify"),
      });
      return withLost(
        call,
        preferences.filter((side) => side !== prefer).map((side) => `-X ${side}`),
      );
    },
  };
}
