import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { arrangeHome } from "../../supervisor/inside/home.ts";
import { listen } from "../support/loopback.ts";
import { copyForUser } from "../support/own-copy.ts";
import { describeWith, hasProgram, linux, root } from "../support/requires.ts";
import { createWorld, writeFile } from "../support/world.ts";

test("a granted path under HOME is at the same place in the private one, until it is revoked", async () => {
  const world = createWorld();
  writeFile(join(world.home, ".cache/browsers/version"), "theirs");
  writeFile(join(world.home, ".cache/other/secret"), "hunter2");
  const { bash } = await world.connect();
  await bash("mkdir ~/.cache/browsers; printf mine > ~/.cache/browsers/version");
  world.overlay("bash", "sandbox: {read_paths: ['${WORKSPACE}', ~/.cache/browsers]}");
  const look = "cat ~/.cache/browsers/version ~/.cache/other/secret; touch ~/.cache/browsers/new && echo ' writable'";
  expect((await bash(look)).stdout).toBe("theirs");
  world.overlay("bash", "");
  expect((await bash(look)).stdout).toBe("mine writable\n");
});

test("a granted folder leaves the private HOME usable, and toolcrib writes none of its files into the user's", async () => {
  const world = createWorld();
  writeFile(join(world.home, ".cache/browsers/version"), "theirs\n");
  const own = [".mavenrc", ".config/pnpm/rc"].map((name) => writeFile(join(world.home, name), "# mine\n"));
  world.overlay("bash", "sandbox: {read_paths: [~/.cache], write_paths: ['${WORKSPACE}', ~/.mavenrc, ~/.config]}");
  const { bash } = await world.connect();
  const script =
    "mkdir ~/.cache/new && cat ~/.cache/browsers/version ~/.mavenrc && touch ~/.config/pnpm/new ~/.config/toolcrib/npmrc";
  expect(await bash(script)).toMatchObject({ exit_code: 0, stdout: "theirs\n# mine\n" });
  expect(own.map((file) => readFileSync(file, "utf8"))).toEqual(["# mine\n", "# mine\n"]);
  expect([".cache/new", ".config/pnpm/new"].map((name) => existsSync(join(world.home, name)))).toEqual([false, true]);
});

test("with git-indirect, a test suite commits as the user and learns nothing else of their config", async () => {
  const world = createWorld();
  writeFile(join(world.home, ".gitconfig"), "[include]\npath = identity\n[alias]\nx = hunter2\n");
  writeFile(
    join(world.home, "identity"),
    '[user]\nname = "A \\"B\\" C"\nemail = a@example.com\nsigningKey = hunter2\n',
  );
  world.write(
    "suite.sh",
    "cd $(mktemp -d); git init -q; git commit -q --allow-empty -m x; git log --format='%an %ae'; git config -l",
  );
  world.overlay("bash", "sandbox: {profiles: [git-indirect]}");
  const { bash } = await world.connect();
  const { stdout } = await bash("sh suite.sh; echo edited >> ~/.mavenrc");
  expect(stdout).toMatch(/^A "B" C a@example.com\n/);
  expect(stdout).not.toContain("hunter2");
  world.overlay("bash", "");
  expect((await bash("cat ~/.config/git/config; tail -1 ~/.mavenrc")).stdout).toBe("edited\n");
});

test("a private HOME's record of version 1 takes its link and file away", () => {
  const { home } = createWorld({ repo: false });
  cpSync(join(import.meta.dirname, "../fixtures/home-v1"), home, { recursive: true });
  symlinkSync("/granted", join(home, "granted"));
  arrangeHome(home, { homeFiles: {}, homeLinks: {} });
  expect(readdirSync(home).sort()).toEqual([".gitconfig", ".toolcrib-home.json", "granted"]);
  expect(readFileSync(join(home, "granted"), "utf8")).toBe("own\n");
});

test("package-registries carries each tool's mirrors without credentials, and asks for the defaults of the rest", async () => {
  const world = createWorld({
    env: { GOPROXY: "https://me:hunter2@go.test/x|other.test:8443,direct", GOSUMDB: "sums.test+abc" },
  });
  const settings = {
    ".yarnrc": '"@ours:registry" "https://me:hunter2@yarn.test/"\n',
    ".yarnrc.yml":
      "npmAuthToken: hunter2\nnpmScopes: {ours: {npmRegistryServer: 'https://berry.test', npmAuthToken: hunter2}}\n",
    ".bundle/config": '---\nBUNDLE_MIRROR__ALL: "https://me:hunter2@gems.test"\nBUNDLE_GEMS__TEST: "me:hunter2"\n',
    ".m2/settings.xml": `<settings><profiles><profile><id>a</id><properties><gpg.passphrase>hunter2</gpg.passphrase></properties>
      <repositories><repository><id>r</id><url>https://maven.test/r</url></repository></repositories></profile></profiles></settings>`,
  };
  for (const [name, text] of Object.entries(settings)) writeFile(join(world.home, name), text);
  world.overlay("bash", "sandbox: {profiles: [package-registries]}");
  const { toolboxes } = JSON.parse((await world.cli(["check", "--json"])).stdout);
  const hosts = toolboxes.find(({ name }) => name === "bash").allow_hosts;
  const expected = ["yarn.test:443", "berry.test:443", "gems.test:443", "maven.test:443"];
  if (hasProgram("go")) expected.push("go.test:443", "other.test:8443", "sums.test:443");
  if (hasProgram("ruby"))
    expected.push(`${new URL((await world.shell("ruby -e 'puts Gem.default_sources'")).stdout).host}:443`);
  if (hasProgram("mvn")) {
    const { stdout } = await world.shell('MAVEN_OPTS="-Duser.home=$HOME" mvn --batch-mode --offline a:b:1:c');
    expected.push(`${/central \(https:\/\/([^/]+)/.exec(stdout)[1]}:443`);
  }
  expect(hosts).toEqual(expect.arrayContaining(expected));
  const { stdout } = await (await world.connect()).bash(
    "env; cat ~/.yarnrc ~/.yarnrc.yml ~/.bundle/config ~/.m2/settings.xml",
  );
  for (const host of ["yarn", "berry", "gems", "maven"]) expect(stdout).toContain(`https://${host}.test`);
  expect(stdout).not.toContain("hunter2");
});

describeWith({ Linux: linux }, "on Linux", () => {
  test("pyenv's hook that renews its read-only shims is left out", async () => {
    const world = createWorld();
    writeFile(join(world.home, ".pyenv/pyenv.d/exec/pip-rehash.bash"), "exit 1\n");
    const script = `. ${world.home}/.pyenv/pyenv.d/exec/pip-rehash.bash`;
    expect((await world.shell(script)).status).toBe(1);
    expect((await (await world.connect()).bash(script)).exit_code).toBe(0);
  });

  test("/var/tmp is private, outlasts a restart, and shows what is granted in it", async () => {
    const world = createWorld();
    const folder = mkdtempSync("/var/tmp/tc-");
    world.defer(() => rmSync(folder, { recursive: true }));
    for (const name of ["granted", "other"]) writeFile(join(folder, name), `${name}\n`);
    const { bash } = await world.connect();
    await bash(`echo kept > ${folder}.mine`);
    world.overlay("bash", `sandbox: {read_paths: [/var, ${folder}/granted]}`);
    expect((await bash(`cat ${folder}.mine ${folder}/granted ${folder}/other`)).stdout).toBe("kept\ngranted\n");
    expect(existsSync(`${folder}.mine`)).toBe(false);
  });

  test("900 links on PATH all run, and nothing beside their installations shows", async () => {
    const world = createWorld();
    const bin = join(world.home, "links");
    mkdirSync(bin);
    for (let index = 0; index < 900; index++) {
      const prefix = join(world.home, `packages/${index % 9}/p${index}`);
      for (const name of ["lib/a", "share/a", "include/a"]) writeFile(join(prefix, name), "");
      symlinkSync(
        writeFile(join(prefix, "bin/p"), `#!/bin/sh\necho ran; . ${prefix}/lib/a\n`, 0o755),
        join(bin, `p${index}`),
      );
    }
    const secrets = ["packages/0/p0/secret", "packages/secret"].map((name) =>
      writeFile(join(world.home, name), "hunter2"),
    );
    world.env.PATH = `${bin}:${world.env.PATH}`;
    const { bash } = await world.connect();
    const script = `for n in {0..899}; do p$n; done 2>&1 | grep -c .; cat ${secrets.join(" ")}`;
    expect((await bash(script)).stdout).toBe("900\n");
  });
});

describeWith({ Linux: linux, java: hasProgram("java") }, "the JVM", () => {
  test("has the private HOME, goes through the proxy but not to localhost, and prints nothing of it", async () => {
    const world = createWorld();
    const port = await listen((_, response) => response.end("direct"));
    world.write(
      "Get.java",
      `public class Get { public static void main(String[] urls) throws Exception {
        System.out.println(System.getProperty("user.home").equals(System.getenv("HOME")));
        for (var url : urls) System.out.println(java.net.ProxySelector.getDefault().select(java.net.URI.create(url)).get(0).type());
        for (var url : urls) try { new java.net.URL(url).openStream(); } catch (java.io.IOException refused) {}
      } }`,
    );
    world.overlay("bash", `sandbox: {host_ports: [${port}]}`);
    const result = await (await world.connect()).bash(`java Get.java https://blocked.test/ http://localhost:${port}/`);
    expect(result).toMatchObject({
      stdout: "true\nHTTP\nDIRECT\n",
      stderr: "",
      denials: [{ target: "blocked.test:443" }],
    });
  });
});

describeWith({ Linux: linux, root }, "as root", () => {
  test("a user with no entry of their own gets one, with the private HOME", async () => {
    const world = createWorld({ repo: false, env: { USER: "someone" } });
    const { node, cli } = copyForUser(world, { uid: 54321 });
    const as = { uid: 54321, gid: 54321 };
    expect((await world.exec("id", ["-un"], as)).status).toBe(1);
    const command = 'id -un; id -gn; [ ~someone = "$HOME" ] && echo home; id -u root';
    const words = [cli, "call", "bash_run", JSON.stringify({ command })];
    expect((await world.exec(node, words, as)).stdout).toMatch(/^someone\nsomeone\nhome\n0\n/);
  });

  test("a device works only under grant --device, which takes nothing else", async () => {
    const world = createWorld();
    // The same device as /dev/zero.
    const device = join(world.root, "device");
    execFileSync("mknod", [device, "c", "1", "5"]);
    symlinkSync(device, join(world.root, "by-id"));
    symlinkSync(device, join(world.workspace, "planted"));
    const use = `head -c 3 ${world.root}/by-id | wc -c`;
    expect((await world.shell(use)).stdout).toBe("3\n");
    const { bash } = await world.connect();
    expect((await bash(use)).denials).toMatchObject([{ grant: expect.stringContaining(`--device ${device}`) }]);

    const refused = ["/dev", join(world.home, ".gitconfig"), join(world.workspace, "planted")];
    world.overlay("bash", `sandbox: {read_paths: [${world.root}/by-id], devices: [${refused}]}`);
    const without = await bash(use);
    expect(without.stdout).toBe("0\n");
    for (const path of refused) expect(without.notices.join()).toContain(`${path} is not granted`);

    world.overlay("bash", "");
    await world.cli(["grant", "bash", "--device", join(world.root, "by-id")]);
    expect((await bash(use)).stdout).toBe("3\n");
    expect((await world.cli(["check"])).stdout).toMatch(new RegExp(`devices +${device}`));
    await world.cli(["revoke", "bash", "--device", join(world.root, "by-id")]);
    expect((await bash(use)).stdout).toBe("0\n");
  });
});
