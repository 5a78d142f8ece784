import { mkdirSync, readdirSync, readlinkSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { withGitGuard } from "../../../toolboxes/nix/git-guard.ts";
import { createNixWorld, flakeText, NIX } from "../../support/nix.ts";
import { describeWith } from "../../support/requires.ts";

/** Makes a repository whose configuration names programs. Each leaves a marker, in a folder that nix may write. */
function plant(world, name, markers) {
  const git = (...args) => world.git("-C", name, ...args);
  const program = (marker, then) =>
    world.write(`${marker}.sh`, `#!/bin/sh\ntouch ${markers}/${marker}\n${then}\n`, 0o755);
  world.write(`${name}/flake.nix`, flakeText("n = 1;"));
  world.write(`${name}/.gitattributes`, "*.txt filter=own\n");
  const data = world.write(`${name}/data.txt`, "data");
  git("init", "-q");
  git("add", ".");
  git("commit", "-qm", "First");
  const label = name.replaceAll("/", "-");
  return () => {
    const included = `[filter "own"]\nclean = ${program(`${label}-clean`, "cat")}\nsmudge = ${program(`${label}-smudge`, "cat")}\n`;
    git("config", "include.path", world.write(`${label}.config`, included));
    git("config", "core.fsmonitor", program(`${label}-fsmonitor`, "exit 1"));
    world.write(`${name}/.git/hooks/post-index-change`, `#!/bin/sh\ntouch ${markers}/${label}-hook\n`, 0o755);
    utimesSync(data, 1, 1);
  };
}

describeWith(NIX, "git under nix", () => {
  test("no program that a repository names is run", async () => {
    const world = createNixWorld({ outputs: "n = 1;" });
    const markers = join(world.root, "markers");
    mkdirSync(markers);
    world.overlay("nix", `sandbox: { write_paths: [${markers}] }`);
    const armInner = plant(world, "deep/repo/inner", markers);
    const armOuter = plant(world, "deep/repo", markers);
    armInner();
    armOuter();
    const agent = await world.connect();
    const rev = world.git("-C", "deep/repo", "rev-parse", "HEAD");
    const url = `file://${world.workspace}/deep/repo`;
    expect((await agent.call("nix_flake_metadata", { flake: "deep/repo" })).metadata.revision).toBe(rev);
    const expr = `builtins.readFile "\${builtins.fetchGit { url = "${url}"; rev = "${rev}"; }}/data.txt"`;
    expect((await agent.call("nix_eval", { expr })).value).toBe("data");
    const recursive = await agent.raw("nix_eval", { installable: `git+${url}?submodules=1#n` });
    expect(recursive.content[0].text).toMatch(/^1|submodule/);
    expect(readdirSync(markers)).toEqual([]);

    await world.plainNix("flake", "metadata", "./deep/repo");
    // Newer versions of nix read local repositories without running git.
    await world.shell("cd deep/repo && git diff HEAD --quiet && git archive HEAD >/dev/null");
    const names = ["fsmonitor", "clean", "smudge"].map((name) => `deep-repo-${name}`);
    expect(readdirSync(markers)).toEqual(expect.arrayContaining([...names, "deep-repo-inner-fsmonitor"]));
  });

  // This git may predate reftable, so it is asked where it would look.
  test("a linked worktree's own reftable is the one that git finds, apart from the common one", async () => {
    const world = createNixWorld();
    world.git("worktree", "add", "-q", "side");
    const own = join(world.workspace, ".git/worktrees/side/reftable");
    mkdirSync(own, { recursive: true });
    const found = await withGitGuard(async ({ git }) => {
      const ask = async (flag) => (await world.exec(git, ["-C", "side", "rev-parse", flag])).stdout.trim();
      const [folder, common] = [await ask("--absolute-git-dir"), await ask("--git-common-dir")];
      return [folder, common].map((path) => readlinkSync(join(path, "reftable")));
    });
    expect(found).toEqual([own, join(world.workspace, ".git/reftable")]);
  });

  test("a linked worktree keeps its revision, and a bare repository is fetched", async () => {
    const world = createNixWorld({ outputs: "n = 1;" });
    world.git("worktree", "add", "-q", "trees/side");
    world.git("clone", "-q", "--bare", ".", "mirror.git");
    const agent = await world.connect();
    for (const flake of ["trees/side", `git+file://${world.workspace}/mirror.git?ref=main`])
      expect((await agent.call("nix_flake_metadata", { flake })).metadata.revision).toBe(
        world.git("rev-parse", "HEAD"),
      );
  });
});
