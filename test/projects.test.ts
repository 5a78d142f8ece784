import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { projects } from "./support/projects/projects.ts";
import { SECRET, SYSTEM_MAVEN_REPOSITORY, startRegistries } from "./support/projects/registries.ts";
import { describeWith, hasProgram, linux } from "./support/requires.ts";
import { createWorld } from "./support/world.ts";

const needs = {
  Linux: linux,
  ...Object.fromEntries(
    ["python3", "cargo", "go", "mvn", "cmake", "make", "gem"].map((name) => [name, hasProgram(name)]),
  ),
  "Debian's Maven plugins": existsSync(join(SYSTEM_MAVEN_REPOSITORY, "org/apache/maven/plugins/maven-surefire-plugin")),
};
const STRICT = "set -eo pipefail";
const WAIT = { wait_ms: 50_000 };

describeWith(needs, "a real project", () => {
  let world: ReturnType<typeof createWorld>;
  let registries: Awaited<ReturnType<typeof startRegistries>>;
  beforeAll(async () => {
    world = createWorld({ shared: true, repo: false });
    registries = await startRegistries(world);
  });
  afterAll(() => world.dispose());

  function enter(folder) {
    world.workspace = join(world.root, folder);
    mkdirSync(world.workspace, { recursive: true });
  }

  async function succeed(running) {
    const result = await running;
    expect(result.status ?? result.exit_code, result.stdout + result.stderr).toBe(0);
    return result;
  }

  /** A new user's first steps in the current workspace. */
  async function onboard() {
    await succeed(world.cli(["setup", "claude", "--yes"]));
    await succeed(world.cli(["init", "--yes"]));
    return world.connect();
  }

  test.each(projects("").map(({ name }) => name))(
    "%s installs, builds, tests and commits as it does outside",
    async (name) => {
      const {
        files,
        script,
        outside = "",
        installTool,
      } = projects(registries.url).find((project) => project.name === name);
      enter(`outside/${name}`);
      for (const [path, text] of Object.entries(files)) world.write(path, text);
      const control = await succeed(world.shell(`${STRICT}\n${outside}\n${script}`));
      expect(control.stdout).toBe("hello\n");
      await succeed(world.shell("git init -q && git add . && git commit -qm First"));
      const [origin, made] = [world.workspace, readdirSync(world.workspace)];

      enter(`inside/${name}`);
      world.git("clone", "-q", origin, ".");
      const { bash, call, client } = await onboard();
      const [given, status] = [readdirSync(world.workspace), world.git("status", "--short")];
      registries.requests.length = 0;
      const result = await succeed(bash(`${STRICT}\n${script}`, WAIT));
      expect([result.stdout, result.denials ?? []]).toEqual([control.stdout, []]);
      expect(result.stderr).not.toContain("Picked up");
      expect(registries.requests.join()).toContain("greet");
      expect(readdirSync(world.workspace)).toEqual([...new Set([...given, ...made])].sort());
      expect(world.git("status", "--short")).toBe(status);

      await bash("echo notes > NOTES.md");
      await call("git_add", { paths: ["NOTES.md"] });
      await call("git_commit", { message: "Add notes" });
      expect(world.git("log", "-1", "--format=%s by %an")).toBe("Add notes by Test");

      if (installTool) {
        // A project's own environment would take the install, and has a greet already.
        const plain = { ...WAIT, environment: "none" };
        await succeed(bash(`cd /tmp && ${installTool}`, plain));
        expect((await bash("greet; command -v greet | grep -c ^$HOME/", plain)).stdout).toBe("hello\n1\n");
        expect((await world.shell("greet")).status).toBe(127);
      }
      await client.close();
    },
  );

  test("pnpm goes on in a project that was installed outside, which still works there afterwards", async () => {
    const { files } = projects("").find(({ name }) => name === "pnpm");
    enter("both");
    for (const [path, text] of Object.entries({ ...files, ".npmrc": "update-notifier=false\n" }))
      world.write(path, text);
    await succeed(world.shell("git init -q && pnpm install && touch node_modules/not-purged"));
    const listStore = async () => (await world.shell('find "$(pnpm store path)" -type f | sort')).stdout;
    const store = await listStore();
    const { bash } = await onboard();
    await succeed(bash("pnpm install && pnpm add other", WAIT));
    expect(await listStore()).toBe(store);
    const after = await succeed(
      world.shell("pnpm install >&2 && pnpm remove greet >&2 && pnpm exec other && ls node_modules"),
    );
    expect(after.stdout).toBe("hello\nnot-purged\nother\n");

    // One more installer, and the credentials of all of them.
    await succeed(bash("gem install --no-document greet", WAIT));
    expect((await bash("greet")).stdout).toBe("hello\n");
    expect(await bash(`env | grep ${SECRET}; grep -rl ${SECRET} ~; cat ~/.m2/settings.xml >&2`)).toMatchObject({
      stdout: "",
      stderr: expect.stringContaining(registries.url),
    });
  });
});
