import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { describeWith, hasProgram, linux } from "../../support/requires.ts";
import { createWorld } from "../../support/world.ts";

const GRANTED = "granted-value-1234";
const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux`;
const MANIFEST = ".flox/env/manifest.toml";
const NEEDS = { linux, python3: hasProgram("python3"), direnv: hasProgram("direnv"), mise: hasProgram("mise") };

describeWith(NEEDS, "a project's environment", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  /** A folder of the workspace with these files, and a way to run in its environment. */
  const project = (cwd, environment, files) => {
    const write = (path, text) => world.write(join(cwd, path), text, 0o755);
    for (const [path, text] of Object.entries(files)) write(path, text);
    const run = (command, more = {}) => agent.bash(command, { cwd, environment, ...more });
    return {
      write,
      run,
      folder: join(world.workspace, cwd),
      out: async (command, more = {}) => (await run(command, more)).stdout.trimEnd(),
      fail: (more = {}) => agent.fail("bash_run", { command: "touch ran", cwd, environment, ...more }),
    };
  };
  const makeVenv = (path) => world.shell(`python3 -m venv --without-pip ${path}`);
  beforeAll(async () => {
    world = createWorld({ shared: true, env: { DEPLOY: GRANTED } });
    world.overlay("bash", "sandbox: { env: [DEPLOY] }");
    world.write("../home/.local/share/mise/installs/jq/1.7.1/jq", "#!/bin/sh\necho mise-jq", 0o755);
    world.write("../home/private", "mine");
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test("venv is found above cwd or by its path, and one without its interpreter is an error", async () => {
    const { out, folder, fail } = project("py", "venv", { "src/a.py": "", "old/pyvenv.cfg": "home = /gone/bin" });
    expect((await fail()).message).toContain("There is no .venv/pyvenv.cfg");
    await Promise.all([makeVenv("py/.venv"), makeVenv("py/other")]);
    const command = "python -c 'import sys; print(sys.prefix)'; echo $VIRTUAL_ENV";
    expect(await out(command, { cwd: "py/src" })).toBe(`${folder}/.venv\n${folder}/.venv`);
    expect(await out(command, { environment: "venv:other" })).toBe(`${folder}/other\n${folder}/other`);
    expect((await fail({ environment: "venv:old" })).message).toContain("/gone/bin");
  });

  test("direnv loads an .envrc once, and again when it or a file that it watches changes", async () => {
    const { out, write, folder } = project("d", "direnv", {
      ".envrc": "echo >>/tmp/d-loads; dotenv_if_exists; PATH_add bin; export A=$'it\\'s\\n$(x)'; unset PAGER",
      "bin/tool": "#!/bin/sh\necho tool",
    });
    const command = 'tool; echo "$A ${B-} ${PAGER-unset}"; wc -l </tmp/d-loads';
    expect(await Promise.all([out(command), out(command)])).toEqual(Array(2).fill("tool\nit's\n$(x)  unset\n1"));
    write(".env", "B=two");
    expect(await out(command)).toBe("tool\nit's\n$(x) two unset\n2");
    write(".envrc", "export A=three");
    expect(await out("echo $A")).toBe("three");
    expect(readdirSync(folder).sort()).toEqual([".env", ".envrc", "bin"]);
  });

  test("mise gives variables and installed tools, follows its files, and names what is not installed", async () => {
    const config = '[tools]\njq = "1.7"\nnode = "3.0.0"\n[env]\nA = "one"\n_.file = ".env"\n_.source = "more.sh"\n';
    const { run, out, write } = project("m", "mise", { "mise.toml": config, "more.sh": "export C=x" });
    const { stdout, notices } = await run("jq; echo $A $C");
    expect(stdout).toBe("mise-jq\none x\n");
    expect(notices.join()).toContain("has not installed node@3.0.0");
    write(".env", "B=two");
    expect(await out("echo $B")).toBe("two");
    write("more.sh", "export C=y");
    expect(await out("echo $C")).toBe("y");
    write("mise.local.toml", '[env]\nA = "local"');
    expect(await out("echo $A")).toBe("local");
  });

  const reach = (home) => `cat ${home}/private >seen; touch ${home}/planted; true`;
  test.each([
    ["direnv", (code) => ({ ".envrc": code }), "direnv allow && direnv exec . true"],
    ["mise", (code) => ({ "mise.toml": '[env]\n_.source = "s.sh"', "s.sh": code }), "mise trust && mise env"],
    ["flox", (code) => ({ [MANIFEST]: `[hook]\non-activate = '${code}'`, "s.sh": code }), "bash s.sh"],
  ])("what a project wrote for %s runs in the sandbox", async (provider, files, outside) => {
    const { run, folder } = project(`reach-${provider}`, provider, files(reach(world.home)));
    const traces = () => [readFileSync(join(folder, "seen"), "utf8"), existsSync(join(world.home, "planted"))];
    await run("true");
    expect(traces()).toEqual(["", false]);
    await world.shell(`cd ${folder} && export MISE_OFFLINE=1 MISE_DISABLE_UPDATE_WARNING=1 && ${outside}`);
    expect(traces()).toEqual(["mine", true]);
    await world.shell("rm ~/planted");
  });

  const leak = 'echo "no luck with $DEPLOY, ghp_0123456789abcdefghij, $DB_PASSWORD" >&2; exit 3';
  test.each([
    ["direnv", { ".envrc": `dotenv\n${leak}`, ".env": "DB_PASSWORD=swordfish" }],
    ["mise", { "mise.toml": `[env]\nDB_PASSWORD = "swordfish"\nX = "{{ exec(command='sh s.sh') }}"`, "s.sh": leak }],
    ["flox", { [MANIFEST]: `vars.DB_PASSWORD = "swordfish"\nhook.on-activate = '${leak}'` }],
  ])("a failure of %s shows its error without secrets, and the script does not run", async (provider, files) => {
    const { fail, folder } = project(`fail-${provider}`, provider, files);
    const { message } = await fail();
    expect(message).toContain("no luck with [redacted], [redacted], [redacted]");
    expect(message).toContain('environment: "none"');
    expect(existsSync(join(folder, "ran"))).toBe(false);
  });

  test("an .envrc that bash cannot read is a failure too", async () => {
    expect((await project("broken", "auto", { ".envrc": "if then" }).fail()).message).toContain("syntax error");
  });

  test("an environment that brings its own git does not unmask it", async () => {
    const { run } = project("own-git", "direnv", { ".envrc": "PATH_add bin", "bin/git": "#!/bin/sh\necho own" });
    const { stdout, denials } = await run('name=git; "$name" push');
    expect([stdout, denials[0].target]).toEqual(["", "git"]);
  });

  test("auto picks the nearest, says so once, and notices a new file", async () => {
    const { run, out, write } = project("auto/inner", "auto", { "a.txt": "" });
    expect(await run("echo ${VIRTUAL_ENV-none}")).not.toHaveProperty("notices");
    await makeVenv("auto/.venv");
    expect((await run("true")).notices).toEqual(['environment "auto" chose venv, for auto/.venv/pyvenv.cfg.']);
    expect(await run("true")).not.toHaveProperty("notices");
    expect(await out("basename $VIRTUAL_ENV")).toBe(".venv");
    write(".envrc", "export A=near");
    expect(await run("echo $A")).toMatchObject({
      stdout: "near\n",
      notices: [expect.stringContaining("chose direnv")],
    });
  });

  describe("flox", () => {
    test("variables, the hook and the profile apply in order, and the hook runs once", async () => {
      const manifest = `version = 1
[vars]
A = "it's $plain"
[hook]
on-activate = 'echo >>"$FLOX_ENV_CACHE/runs"; echo welcome; export B="$A!"'
[profile]
common = 'export C="$B c"; greet() { echo "hi $C"; }; echo banner'
bash = 'alias hello=greet; C+=" b"'
zsh = 'export C=zsh'
`;
      const { run, out, write, folder } = project("f", "flox", { [MANIFEST]: manifest });
      const command = 'hello; echo $FLOX_ENV_PROJECT; test -d "$FLOX_ENV" && wc -l <"$FLOX_ENV_CACHE/runs"';
      const expected = `hi it's $plain! c b\n${folder}\n1\n`;
      expect(await run(command)).toMatchObject({ stdout: expected, notices: ["on-activate said: welcome"] });
      expect(await run(command)).toMatchObject({ stdout: expected, stderr: "banner\n" });
      expect(await out("greet", { tty: true })).toBe("banner\nhi it's $plain! c b");
      write(MANIFEST, 'vars.A = "new"');
      expect(await out("echo $A")).toBe("new");
      expect(readdirSync(join(folder, ".flox"))).toEqual(["env"]);
    });

    test("packages come from what Flox built, and until then the error names the command", async () => {
      const { out, write, fail, folder } = project("built", "flox", { [MANIFEST]: 'install.hi.pkg-path = "hi"' });
      expect((await fail()).message).toContain(`flox activate --dir ${folder} -- true`);
      for (const link of [`${SYSTEM}.built.run`, `${SYSTEM}.built.dev`, "aarch64-darwin.built.dev"])
        write(`.flox/run/${link}/bin/hi`, `#!/bin/sh\necho ${link}`);
      expect(await out("hi; echo $FLOX_ENV")).toBe(`${SYSTEM}.built.dev\n${folder}/.flox/run/${SYSTEM}.built.dev`);
    });

    test("a manifest that includes others is read from its lock, also through an .envrc's use flox", async () => {
      const files = { [MANIFEST]: 'include.environments = [{ dir = "../base" }]', ".envrc": "use flox\nexport B=$A" };
      const { out, write, fail } = project("merged", "auto", files);
      expect((await fail()).message).toContain("has no lock");
      write(".flox/env/manifest.lock", JSON.stringify({ manifest: { version: 1, vars: { A: "base" } }, packages: [] }));
      expect(await out("echo $B")).toBe("base");
    });

    test.each([
      ["[vars\n", "manifest.toml"],
      ["vars.A = 1", "vars.A"],
    ])("the manifest %j is an error that names the place", async (text, place) => {
      expect((await project("bad", "flox", { [MANIFEST]: text }).fail()).message).toContain(place);
    });

    test("services start once as named jobs, and follow the manifest", async () => {
      const manifest = (word) => `hook.on-activate = 'export FROM=hook; echo >>/tmp/hook-runs'
[services.web]
command = 'echo "$FROM $WORD"; touch /tmp/web-$WORD; sleep 600'
vars.WORD = "${word}"
[services.db]
command = "touch /tmp/db-up"
is-daemon = true
shutdown.command = "rm /tmp/db-up"
[services.elsewhere]
command = "true"
systems = ["aarch64-darwin"]
`;
      const { run, out, write } = project("s", "flox", { [MANIFEST]: manifest("one") });
      const running = async () => (await agent.call("job_list")).jobs.filter((job) => job.running);
      const until = (test) => `until ${test}; do sleep 0.05; done`;
      const { notices } = await run(until("[ -e /tmp/web-one -a -e /tmp/db-up ]"));
      expect(notices.join()).toMatch(/started as jobs: web \(job-\w+\), db \(job-\w+\)\./);
      expect(await out("echo ${WORD-unset}; wc -l </tmp/hook-runs")).toBe("unset\n1");
      const [web, db, ...others] = await running();
      expect([web.name, db.name, others]).toEqual(["web", "db", []]);
      write(MANIFEST, manifest("two"));
      await run(until("[ -e /tmp/web-two ]"));
      expect((await running()).map(({ job_id }) => job_id)).toEqual([db.job_id, expect.not.stringMatching(web.job_id)]);
      expect(await agent.call("job_wait", { job_id: web.job_id }).catch(String)).toContain("definition has changed");
      await agent.call("job_stop", { job_id: "db" });
      expect(await out("ls /tmp/db-up")).toBe("");
      expect((await running()).map(({ name }) => name)).toEqual(["web"]);
    });

    test("a service cannot run a tool as a command, which a script can", async () => {
      const command = "git_query -- log --format=%s";
      const { out } = project("deputy", "flox", {
        [MANIFEST]: `services.try.command = "${command} >/tmp/tried 2>&1; touch /tmp/over"`,
      });
      expect(await out(command)).toBe("First");
      expect(await out("until [ -e /tmp/over ]; do sleep 0.05; done; cat /tmp/tried")).toContain("does not name it");
    });
  });
});

describeWith({ linux }, "without nix", () => {
  test("auto passes over a flake, packages is an error, and no hint names a search", async () => {
    const world = createWorld();
    world.overlay("nix", "enabled: false");
    world.write("flake.nix", "{}");
    const { bash, fail } = await world.connect();
    expect((await bash("absent-program", { environment: "auto" })).notices).toEqual([
      'environment "auto" passed over flake.nix: nix is not available.',
    ]);
    expect((await fail("bash_run", { command: "true", packages: ["jq"] })).code).toBe("UNAVAILABLE");
  });
});
