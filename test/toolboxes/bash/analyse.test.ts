import { spawnSync } from "node:child_process";
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { shellWord } from "../../../text/shell-word.ts";
import { analyse } from "../../../toolboxes/bash/parse/analyse.ts";
import { createWorld } from "../../support/world.ts";

const refuses = (script) => analyse({ script, cwd: "/w", workspace: "/w", owned: ["git"] }).refused.length > 0;

test.each([
  ...[
    "a && git s",
    "a | git s",
    "f() { git s; }",
    "echo $(git s)",
    "echo `git s`",
    "cat <(git s)",
    "echo ${x:-$(git s)}",
    "echo $(( $(git s) ))",
    "x=$(git s)",
    "x=$((1 + 1))${y}$(git s)",
    "echo $((git s) )",
    "echo $((1 + `git s`))",
    'echo "$\\\n(git s)"',
  ],
  ...[
    "cat <<E\n$(git s)\nE",
    "'git' s",
    "g\\it s",
    "$'\\x67it' s",
    "/usr/bin/git s",
    '"$dir"/git s',
    "[[ $(git s) ]]",
    "case x in x) git s;; esac",
    "echo > $(git s)",
  ],
  ...[
    "env -u A B=1 git s",
    "env -S 'git s'",
    "command -p git s",
    "exec -a x git s",
    "sudo -u me git s",
    "time -p git s",
    "timeout -s KILL 5 git s",
    "nice -n 5 git s",
    "nice -5 git s",
  ],
  ...[
    "nohup git s",
    "xargs -n 1 -I {} git s {}",
    "find . -exec git s {} \\;",
    "sh -ec 'git s'",
    "bash -euo pipefail -c 'git s'",
    "eval 'git s'",
    "trap 'git s' EXIT",
  ],
  ...[
    "bash <<'E'\ngit s\nE",
    "sh <<< 'git s'",
    "echo 'git s' | sh",
    "cat <<'E' | sudo bash\ngit s\nE",
    "sudo env A=1 timeout 5 sh -c \"eval 'git s'\"",
    "git s; git() { :; }",
  ],
])("%j is refused", (script) => expect(refuses(script)).toBe(true));

test.each([
  ...[
    "echo git",
    "command -v git",
    "which git",
    "# git s",
    "cat <<'E'\n$(git s)\nE",
    "cat <<E\ngit s\nE",
    "sudo apt-get install git",
    "sudo -u git ls",
    "env -u git ls",
  ],
  ...[
    "$tool s",
    "echo $((git + 1)) ${git}",
    "echo '$(git s)'",
    "find . -name git",
    "xargs -I git echo git",
    "bash script.sh git",
    "bash -n -c 'git s'",
    "gitk",
    "git() { :; }; git s",
    "python3 <<E\ngit\nE",
  ],
])("%j is allowed", (script) => expect(refuses(script)).toBe(false));

test("a generated script is refused exactly when real bash runs git", () => {
  const world = createWorld({ repo: false });
  const record = join(world.root, "ran");
  world.write("bin/git", `#!/bin/sh\n: > ${record}\n`, 0o755);
  const wrappers = [
    (s) => `( ${s}\n)`,
    (s) => `{ ${s}\n}`,
    (s) => `echo "$( ${s}\n)"`,
    (s) => `true && ${s}`,
    (s) => `if true; then ${s}\nfi`,
    (s) => `for i in 1; do ${s}\ndone | cat`,
    (s) => `eval ${shellWord(s)}`,
    (s) => `env A=git nice -n 1 bash -c ${shellWord(s)}`,
    (s) => `bash <<< ${shellWord(s)}`,
    (s) => `(trap ${shellWord(s)} EXIT)`,
    (s) => `echo x | xargs bash -c ${shellWord(s)}`,
    (s) => `echo ${shellWord(s)}`,
    (s) => `: ${shellWord(s)} # git`,
  ];
  const leaf = fc.constantFrom("git s", '"gi"t s', "./bin/git", "command git", "echo git", "command -v git");
  const scripts = fc
    .tuple(leaf, fc.array(fc.constantFrom(...wrappers), { maxLength: 4 }))
    .map(([first, rest]) => rest.reduce((script, wrap) => wrap(script), first));
  fc.assert(
    fc.property(scripts, (script) => {
      rmSync(record, { force: true });
      spawnSync("bash", ["--norc", "-c", script], {
        cwd: world.workspace,
        env: { ...world.env, PATH: `${world.workspace}/bin:${world.env.PATH}` },
        stdio: "ignore",
      });
      expect(refuses(script)).toBe(existsSync(record));
    }),
    { seed: 1, numRuns: 200 },
  );
});
