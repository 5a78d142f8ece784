import { execFileSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { listen } from "../support/loopback.ts";
import { describeWith, hasProgram, linux } from "../support/requires.ts";
import { createWorld, writeFile } from "../support/world.ts";

describeWith({ Linux: linux }, "a Node project", () => {
  test("installs from the user's registry without its token, builds, serves and keeps its cache", async () => {
    const world = createWorld();
    writeFile(join(world.root, "package/package.json"), '{"name":"greet","version":"1.0.0"}');
    writeFile(join(world.root, "package/index.js"), 'module.exports = "greetings"');
    const tarball = execFileSync("tar", ["-cz", "-C", world.root, "package"]);
    const tokens = [];
    const port = await listen((request, response) => {
      tokens.push(request.headers.authorization);
      const dist = { tarball: `http://127.0.0.1:${port}/greet.tgz` };
      response.end(
        request.url.endsWith(".tgz")
          ? tarball
          : JSON.stringify({ name: "greet", versions: { "1.0.0": { name: "greet", version: "1.0.0", dist } } }),
      );
    });
    writeFile(
      join(world.home, ".npmrc"),
      `registry=http://127.0.0.1:${port}/\n//127.0.0.1:${port}/:_authToken=hunter2\n`,
    );
    world.write(
      "package.json",
      JSON.stringify({
        dependencies: { greet: "1.0.0" },
        scripts: { build: "node -p \"require('greet')\" > out.txt", dev: "node serve.js" },
      }),
    );
    world.write(
      "serve.js",
      'require("http").createServer((q, r) => r.end(require("fs").readFileSync("out.txt"))).listen(3000)',
    );
    await world.cli(["grant", "bash", "package-registries"]);
    const { bash, client } = await world.connect();
    expect(await bash("npm install --no-audit --no-update-notifier && npm run build")).toMatchObject({ exit_code: 0 });
    await bash("npm run dev", { background: true });
    await expect.poll(async () => (await bash("curl -s localhost:3000")).stdout).toBe("greetings\n");
    expect((await bash("ps -p 2 -o comm=,args=")).stdout).toMatch(/^toolcrib-shell\s+toolcrib-shell\s*$/);
    expect([tokens.length > 0, tokens.filter(Boolean)]).toEqual([true, []]);
    await client.close();
    expect((await (await world.connect()).bash("test -d ~/.npm/_cacache")).exit_code).toBe(0);
  });
});

test("toolchains under HOME run read-only, and nothing beside them shows", async () => {
  const world = createWorld();
  const program = (path, body) => writeFile(join(world.home, path), `#!/bin/sh\n${body}\n`, 0o755);
  program("bin/mine", "echo mine");
  program(".cargo/bin/tool", "echo cargo");
  program(".local/share/pipx/venvs/x/bin/x", `cat ${world.home}/.local/share/pipx/venvs/x/lib/data`);
  program(".local/bin/other", "");
  writeFile(join(world.home, ".local/share/pipx/venvs/x/lib/data"), "pipx\n");
  symlinkSync(join(world.home, ".local/share/pipx/venvs/x/bin/x"), join(world.home, ".local/bin/x"));
  program(".asdf/shims/shimmed", 'exec "$ASDF_DATA_DIR/installs/a/$(cut -d" " -f2 ~/.tool-versions)"');
  program(".asdf/installs/a/1", "echo asdf");
  writeFile(join(world.home, ".tool-versions"), "a 1\n");
  const secrets = [".cargo/credentials.toml", ".npmrc", ".local/share/keyrings/login", "notes"].map((path) =>
    writeFile(join(world.home, path), "hunter2"),
  );
  world.env.PATH = [
    ...["", "bin", ".cargo/bin", ".local/bin", ".asdf/shims"].map((path) => join(world.home, path)),
    world.env.PATH,
  ].join(":");
  const { bash } = await world.connect();
  expect((await bash(`mine; tool; x; shimmed; cat ${secrets.join(" ")}`)).stdout).toBe("mine\ncargo\npipx\nasdf\n");
  expect((await bash(`echo >> ${world.home}/bin/mine`)).exit_code).toBe(1);
  expect(readFileSync(secrets[0], "utf8")).toBe("hunter2");
});

describeWith(
  Object.fromEntries(["cc", "cargo", "python3"].map((name) => [name, hasProgram(name, process.env.PATH)])),
  "with this machine's own toolchains",
  () => {
    test("C and Rust compile, and Python makes a venv", async () => {
      const { PATH, PYENV_ROOT, RUSTUP_HOME = join(homedir(), ".rustup") } = process.env;
      const world = createWorld({ env: { PATH, RUSTUP_HOME, ...(PYENV_ROOT && { PYENV_ROOT }) } });
      world.write("a.c", 'int puts(const char *); int main() { puts("c"); }');
      world.write("Cargo.toml", '[package]\nname = "a"\nversion = "0.1.0"\nedition = "2021"\n');
      world.write("src/main.rs", 'fn main() { println!("rust"); }');
      const { bash } = await world.connect();
      expect((await bash("cc a.c -o a && ./a && cargo run -q --offline")).stdout).toBe("c\nrust\n");
      expect((await bash("python3 -m venv .venv && .venv/bin/python -m pip --version")).stdout).toContain(".venv");
    });
  },
);
