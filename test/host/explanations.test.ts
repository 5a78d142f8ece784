import { execFileSync } from "node:child_process";
import { chownSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { freePort, listen } from "../support/loopback.ts";
import { describeWith, linux, root } from "../support/requires.ts";
import { createWorld, writeFile } from "../support/world.ts";

const hints = ({ denials = [], notices = [] }) => [...denials.map(({ message }) => message), ...notices];

describeWith({ Linux: linux }, "a failure that the sandbox caused", () => {
  let world: ReturnType<typeof createWorld>;
  let bash: Awaited<ReturnType<typeof world.connect>>["bash"];
  beforeAll(async () => {
    world = createWorld({ shared: true });
    world.overlay("bash", "sandbox: {allow_hosts: [granted.test], profiles: [hide-dotenv]}");
    world.write(".env", "KEY=1\n");
    ({ bash } = await world.connect());
    await bash("true");
  });
  afterAll(() => world.dispose());

  test.each(["sudo true", "sudo -n apt-get install -y jq 2>&1 | tail -3", "apt-get -q install jq", "dnf install jq"])(
    "%s gets one notice, and no grant that would not help",
    async (script) => {
      expect(hints(await bash(script))).toEqual([expect.stringContaining("sudo and system package managers")]);
    },
  );

  test.each([
    "curl -sS localhost:PORT",
    "curl -s http://127.0.0.1:PORT/",
    `python3 -c 'import socket; socket.create_connection(("localhost", PORT))'`,
    `node -e 'fetch("http://127.0.0.1:PORT")'`,
    "exec 3<>/dev/tcp/127.0.0.1/PORT",
  ])("%s names the grant of the machine's port", async (template) => {
    const port = await listen((_, response) => response.end());
    const script = template.replace("PORT", port);
    expect((await world.shell(script)).status).toBe(0);
    const result = await bash(script);
    expect(result.denials).toMatchObject([{ kind: "host", grant: expect.stringContaining(`--host-port ${port}`) }]);
    expect(hints(result)).toHaveLength(1);
  });

  test("a port that nothing listens on, and errors of the script's own making, get no hint", async () => {
    const script = `curl -sS localhost:${await freePort()}; cat nothing /srv/no/such; echo use sudo`;
    expect(hints(await bash(script))).toEqual([]);
  });

  test.each([
    `node -e 'require("net").connect(443, "HOST")'`,
    `python3 -c 'import socket; socket.create_connection(("HOST", 443))' # https://HOST`,
    "curl -sS --noproxy '*' https://HOST",
  ])("%s is said to have ignored the proxy", async (script) => {
    const [granted, other] = [
      await bash(script.replaceAll("HOST", "granted.test")),
      await bash(script.replaceAll("HOST", "other.test")),
    ];
    expect(hints(granted)).toEqual([expect.stringMatching(/ignored the proxy.*reach granted\.test/)]);
    expect(hints(granted)[0]).not.toContain("toolcrib grant");
    expect(hints(other)[0]).toMatch(/toolcrib grant bash .*other\.test/);
  });

  test("fetch goes through the proxy or is explained, also when only its message is printed", async () => {
    const result = await bash(`node -e 'fetch("https://other.test").catch((error) => console.log(error.message))'`);
    expect(hints(result)).toEqual([expect.stringMatching(/Node's fetch.*other\.test|other\.test:443 was blocked/)]);
  });

  test("a test whose own server is not up is not only told about the proxy", async () => {
    world.write("t.js", `fetch("http://localhost:${await freePort()}").catch((error) => console.log(error.message))`);
    expect(hints(await bash("node t.js"))).toEqual([expect.stringMatching(/^If that fetch was for localhost/)]);
  });

  test.each(["cat .env", ". ./.env", `node -e 'fs.readFileSync(".env")'`, `python3 -c 'open(".env")'`])(
    "%s is told that the file is hidden",
    async (script) => {
      expect(hints(await bash(script))).toEqual([expect.stringMatching(/\/\.env is hidden here/)]);
    },
  );

  test("a path that exists outside names its grant, however it was reached", async () => {
    const file = writeFile(join(world.root, "shared data/a.txt"), "a");
    symlinkSync(file, join(world.workspace, "linked"));
    for (const script of [
      `cat '${file}'`,
      "cat '../shared data/a.txt'",
      "cat linked",
      `python3 -c 'open("${file}")'`,
    ]) {
      const { denials } = await bash(script);
      expect(denials).toMatchObject([
        { kind: "path", target: file, grant: expect.stringContaining(`--read '${file}'`) },
      ]);
    }
  });

  test("no hint tells whether something is in the user's HOME", async () => {
    const there = join(world.home, "notes/plan.txt");
    const outside = writeFile(join(world.root, "outside.txt"), "");
    await bash(
      `ln -s ${there} direct; ln -s ${world.home}/notes/../../outside.txt detour; ln -s ${world.home}/out via`,
    );
    const ask = async () => {
      const scripts = [there, "~/notes/plan.txt", "direct", "detour", "via", `/proc/self/root${there}`].flatMap(
        (path) => [`cat ${path}`, `echo "touch: cannot touch '${path}': Read-only file system"`],
      );
      const answers = [];
      for (const script of scripts) answers.push(hints(await bash(script)));
      return answers;
    };
    const absent = await ask();
    writeFile(there, "plan");
    symlinkSync(outside, join(world.home, "out"));
    expect(await ask()).toEqual(absent);
    expect(absent[0]).toEqual([expect.stringContaining(`--read ${there}`)]);
    expect(absent[2]).toEqual(absent[0]);
  });
});

describeWith({ Linux: linux, root }, "as root", () => {
  test("tar unpacks another user's files, and what cannot work is explained, in doctor too", async () => {
    const world = createWorld();
    execFileSync("tar", ["-cf", "a.tar", "--owner=1234", "--group=1234", "README.md"], { cwd: world.workspace });
    mkdirSync(join(world.workspace, "theirs"));
    chownSync(join(world.workspace, "theirs"), 1234, 1234);
    const { bash } = await world.connect();
    expect(await bash("tar -xf a.tar -C /tmp")).toMatchObject({ exit_code: 0, stderr: "" });
    expect(hints(await bash("chown 1234 README.md"))).toEqual([expect.stringContaining("given to another user")]);
    expect(hints(await bash("touch theirs/a"))).toEqual([
      expect.stringMatching(/theirs is owned by.*--user 1234:1234/),
    ]);
    rmSync(join(world.workspace, "theirs"), { recursive: true });
    chownSync(world.workspace, 1234, 1234);
    for (const name of ["git", "docker", "nix"]) world.overlay(name, "enabled: false");
    expect((await world.cli(["doctor"])).stdout).toMatch(/workspace.*is owned by another user \(uid 1234\)/);
  });
});
