import { expect } from "vitest";
import { createWorld } from "../../support/world.ts";

const START = `
export GIT_AUTHOR_DATE=2020-01-01T00:00:00Z GIT_COMMITTER_DATE=2020-01-01T00:00:00Z
git init -q
mkdir sub docs; echo one > a.txt; echo two > b.txt; echo three > sub/c.txt; echo four > docs/d.md; echo 'é' > 'café x.txt'
printf '%s\\n' '*.log' /origin.git /others > .gitignore
git add .; git commit -qm First; git tag v1
git switch -qc topic; echo topic > t.txt; git add .; git commit -qm Topic; echo clash > b.txt; git commit -qam Clash
git switch -q main; echo more >> a.txt; git commit -qam Second; echo other > b.txt; git commit -qam Third
git branch docs v1
git clone -q --bare . origin.git; git remote add origin ./origin.git; git fetch -q; git branch -qu origin/main
git -C origin.git branch theirs topic~1
git init -q others/second; cd others/second; echo kept > s.txt; git add .; git commit -qm Kept
`;

/** All that a script can change, without hashes of commits, which hold the time. */
const STATE = `
refs() { git for-each-ref --format='%(refname) %(tree) %(upstream) %(taggername) %(subject) %(HEAD)' refs/heads refs/tags refs/remotes
  git log -z --branches --tags --remotes --format='%T %an <%ae> %cn <%ce> %B' | sort -z; }
repository() { git log --topo-order --format='%T %s'; refs; git ls-files -s; git stash list --format=%T
  git config --local --list | grep -v '^core' | sort; ls .git | grep -E '^(MERGE_HEAD|CHERRY_PICK_HEAD|REVERT_HEAD|rebase-merge)$'; }
repository; (cd origin.git; refs); for other in others/*/; do (cd "$other"; echo "$other"; repository); done
find . -name '*.git' -prune -o -type f -print0 | sort -z | xargs -0 grep -a ''
`;

/** Two equal workspaces: real git runs each script in one, and toolcrib runs its rewrite in the other. */
export async function createTwins({ shared = false } = {}) {
  const [real, twin] = [createWorld({ repo: false, shared }), createWorld({ repo: false, shared })];
  twin.overlay("git", "approval: {git_push: allow, git_change_remote: allow}");
  for (const world of [real, twin]) expect((await world.shell(`set -e; ${START}`)).stderr).toBe("");
  const server = await twin.connect();
  const stateOf = async (world) => (await world.shell(`exec 2>/dev/null; ${STATE}`)).stdout.replaceAll(world.root, "");
  return {
    real,
    twin,
    server,
    dispose: () => Promise.all([real.dispose(), twin.dispose()]),
    /** Runs with real git in both. */
    both: (script) => Promise.all([real.shell(script), twin.shell(script)]),
    /** What a script consumes, it writes to a file, so that the state holds it. Returns git's status. */
    async compare(script) {
      const refusal = await server.fail("bash_run", { command: script });
      expect(refusal.script, refusal.message).toBeDefined();
      const [original, rewritten] = await Promise.all([real.shell(script), server.bash(refusal.script)]);
      const story = `${script}\n${refusal.script}\n${original.stderr}\n${rewritten.stderr}`;
      const [expected, found] = await Promise.all([stateOf(real), stateOf(twin)]);
      expect(found, story).toBe(expected);
      expect(rewritten.exit_code, story).toBe(original.status);
      return original.status;
    },
  };
}
