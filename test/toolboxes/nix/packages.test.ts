import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type Agent, createNixWorld, flakeText, NIX, type NixWorld, SYSTEM } from "../../support/nix.ts";
import { describeWith, hasProgram } from "../../support/requires.ts";

/** A small nixpkgs, whose `greet` prints `word`. */
const packageSet = (word) => `{ ... }: let
  make = name: script: more: derivation ({
    inherit name; system = "${SYSTEM}"; builder = "/bin/bash"; args = [ "-c" script ]; outputs = [ "out" ];
    PATH = "/usr/bin:/bin";
  } // more);
  program = name: said: make "\${name}-1.0" "mkdir -p $out/bin; echo 'echo \${said}' >$out/bin/\${name}; chmod +x $out/bin/*; true" {};
in {
  greet = program "greet" "${word}" // { meta.description = "Says a word"; };
  greeter = program "greeter" "longer";
  answer = make "answer-2" "mkdir -p $out/lib; echo 'int answer() { return 42; }' | cc -shared -fPIC -xc - -o $out/lib/libanswer.so.1; true" {};
  mkShell = make "shell" "";
}`;
const asFlake = `{ outputs = _: { legacyPackages.${SYSTEM} = import ./default.nix {}; }; }`;
const INDEX = `import sqlite3, sys
db = sqlite3.connect(sys.argv[1])
db.execute("create table Programs (name text not null, system text not null, package text not null, primary key (name, system, package))")
rows = [("p%d" % n, "${SYSTEM}", "salute") for n in range(5000)]
rows[2500:2500] = [("salute", "${SYSTEM}", "greet"), ("salute", "mips-linux", "other"), ("salute", "${SYSTEM}", "x" * 80)]
db.executemany("insert into Programs values (?, ?, ?)", rows)
db.commit()`;
/** Neither Debian nor npm has nix-index, so this stands in for its output. */
const LOCATE = `#!/bin/sh
[ "$*" = "--db $2 --minimal --whole-name --at-root /lib/libanswer.so.1" ] && cat "$2/files"; true`;

describeWith(
  { ...NIX, cc: hasProgram("cc"), direnv: hasProgram("direnv"), python3: hasProgram("python3") },
  "packages from nix",
  () => {
    let world: NixWorld;
    let agent: Agent;
    const out = async (command, more) => (await agent.bash(command, more)).stdout.trimEnd();
    const names = async (query) => (await agent.call("nix_search", { query })).packages.map(({ name }) => name);
    beforeAll(async () => {
      world = createNixWorld({ shared: true });
      world.env.PATH = `${world.root}/index/bin:${world.env.PATH}`;
      world.write("../index/bin/nix-locate", LOCATE, 0o755);
      world.write("../home/.cache/nix-index/files", "answer.out\n(user.out)\n");
      world.write("../home/.nix-defexpr/channels/nixpkgs/default.nix", packageSet("channel"));
      await world.exec("python3", ["-c", INDEX, join(world.home, ".nix-defexpr/channels/nixpkgs/programs.sqlite")]);
      world.write("vendor/default.nix", packageSet("pinned"));
      world.write("vendor/flake.nix", asFlake);
      world.write("pinned/flake.nix", `{ inputs.nixpkgs.url = "path:${world.workspace}/vendor"; outputs = _: {}; }`);
      world.git("add", ".");
      await world.plainNix("flake", "lock", "./pinned");
      world.write("../set/default.nix", packageSet("spec"));
      agent = await world.connect();
    });
    afterAll(() => world.dispose());

    test("they come from the project's pin, else spec.nixpkgs, else the channel, and no file changes", async () => {
      const before = world.git("status", "--porcelain", "--ignored");
      expect(await out("greet", { packages: ["greet"] })).toBe("channel");
      world.overlay("nix", `spec: { nixpkgs: ${world.root}/set }`);
      expect(await out("greet; greeter", { packages: ["greet", "greeter"] })).toBe("spec\nlonger");
      expect(await out("greet", { packages: ["greet"], cwd: "pinned" })).toBe("pinned");
      expect((await agent.bash("greet")).exit_code).toBe(127);
      expect(world.git("status", "--porcelain", "--ignored")).toBe(before);
    });

    test("a missing program carries the search, whose answer makes it run", async () => {
      expect((await agent.bash("greet | cat")).notices.join()).toContain('nix_search {"query":"greet"}');
      const { packages } = await agent.call("nix_search", { query: "greet" });
      expect(packages).toEqual([
        { name: "greet", version: "1.0", description: "Says a word" },
        { name: "greeter", version: "1.0" },
      ]);
      expect((await agent.call("nix_search", { query: "says word", cwd: "pinned" })).packages).toEqual([packages[0]]);
      expect(await names("c++(")).toEqual([]);
    });

    test("so does a missing library", async () => {
      const command = `python3 -c 'import ctypes; print(ctypes.CDLL("libanswer.so.1").answer())'`;
      expect((await agent.bash(command)).notices.join()).toContain('nix_search {"query":"libanswer.so.1"}');
      const packages = await names("libanswer.so.1");
      expect(packages).toEqual(["answer.out"]);
      expect(await out(command, { packages })).toBe("42");
    });

    test("the channel's index finds a program whose package has another name", async () => {
      expect(await names("salute")).toEqual(["greet", "x".repeat(80)]);
    });

    test("an unknown package carries the search, and an option is no name", async () => {
      for (const cwd of [".", "pinned"]) {
        expect(await agent.fail("bash_run", { command: "true", packages: ["absent"], cwd })).toMatchObject({
          code: "NOT_FOUND",
          suggestions: [{ tool: "nix_search", arguments: { query: "absent" } }],
        });
      }
      expect((await agent.fail("bash_run", { command: "true", packages: ["--impure"] })).code).toBe("INVALID_ARGUMENT");
    });

    test.each([
      ["nix-shell -p greet greeter --run 'greet; greeter'", "spec\nlonger"],
      ["cd pinned && A=set nix shell nixpkgs#greet -c sh -c 'greet; echo $A'", "pinned\nset"],
      ["cd vendor && nix shell nixpkgs#greet -c echo *.nix '*'", "default.nix flake.nix *"],
      ["nix shell ./vendor#greet nixpkgs#greeter --command greet", "pinned"],
    ])("%s comes back as a call that does it", async (command, printed) => {
      const [call] = (await agent.fail("bash_run", { command })).suggestions;
      expect((await agent.call(call.tool, call.arguments)).stdout.trimEnd()).toBe(printed);
    });

    test.each([
      "nix-shell -p greet",
      "A=$HOME nix shell nixpkgs#greet -c greet",
      "nix-shell -p 'a.with (b: [b.c])' --run x",
      "nix-shell -p greet -I x=y --run greet",
    ])("%s gets advice and no call", async (command) => {
      const { message, suggestions = [] } = await agent.fail("bash_run", { command });
      expect([suggestions, message.includes("packages")]).toEqual([[], true]);
    });

    test("that call keeps the options of the first", async () => {
      const options = { background: true, timeout_ms: 9000 };
      const { suggestions } = await agent.fail("bash_run", { command: "nix-shell -p greet --run greet", ...options });
      expect(suggestions[0].arguments).toEqual({ command: "greet", packages: ["greet"], ...options });
    });

    test("shell.nix is read with <nixpkgs>, tracked or not, and again when its import changes", async () => {
      world.write(
        "old/shell.nix",
        "{ pkgs ? import <nixpkgs> {} }: pkgs.mkShell { A = import ./a.nix; G = pkgs.greet; }",
      );
      world.write("old/a.nix", '"one"');
      const [call] = (await agent.fail("bash_run", { command: "cd old; nix-shell --run 'echo $A; $G/bin/greet'" }))
        .suggestions;
      expect((await agent.call(call.tool, call.arguments)).stdout).toBe("one\nspec\n");
      world.write("old/a.nix", '"two"');
      for (const environment of ["nix", "auto"]) expect(await out("echo $A", { cwd: "old", environment })).toBe("two");
    });

    test("shell.nix reads no variable and no file of the toolbox's, as plain nix lets it", async () => {
      const expression = 'builtins.getEnv "HOME" + (if builtins.pathExists /etc/passwd then " sees" else "")';
      world.write("nosy/shell.nix", `(import <nixpkgs> {}).mkShell { A = ${expression}; }`);
      expect(await out("echo $A", { cwd: "nosy", environment: "nix" })).toBe("");
      const control = await world.plainNix(
        "eval",
        "--raw",
        "-I",
        `nixpkgs=${world.root}/set`,
        "-f",
        "nosy/shell.nix",
        "A",
      );
      expect(control.stdout).toBe(`${world.home} sees`);
    });

    test("a pin cannot be a link out of the workspace", async () => {
      const nodes = { root: { inputs: { nixpkgs: "n" } }, n: { locked: { type: "path", path: "./link" } } };
      world.write("linked/flake.lock", JSON.stringify({ root: "root", nodes }));
      const call = { command: "greet", packages: ["greet"], cwd: "linked" };
      await world.shell("ln -s ../vendor linked/link");
      expect((await agent.call("bash_run", call)).stdout).toBe("pinned\n");
      await world.shell(`ln -sfn ${world.root}/set linked/link`);
      expect((await agent.fail("bash_run", { ...call, packages: ["greeter"] })).code).toBe("DENIED");
    });

    test("an .envrc's use nix gets shell.nix, or packages", async () => {
      world.write("old/.envrc", "use nix\nuse nix -p greeter");
      expect(await out("echo $A; greeter", { cwd: "old", environment: "direnv" })).toBe("two\nlonger");
    });

    test("auto passes over a flake that has no dev shell", async () => {
      expect((await agent.bash("true", { environment: "auto" })).notices).toEqual([
        'environment "auto" passed over flake.nix: it has no dev shell.',
      ]);
    });

    test("an .envrc's use flake gets the dev shell, and follows the flake", async () => {
      const flake = (word) =>
        flakeText(`devShells.${SYSTEM}.ci = make "ci" "" { A = "${word}"; shellHook = "export B=hook"; };`);
      world.write("both/.envrc", 'use flake .#ci\nexport C="$A+$B"');
      world.write("both/flake.nix", flake("one"));
      world.git("add", "both");
      expect(await out("echo $C", { cwd: "both", environment: "auto" })).toBe("one+hook");
      world.write("both/flake.nix", flake("two"));
      expect(await out("echo $C", { cwd: "both", environment: "auto" })).toBe("two+hook");
    });

    test("Flox's lock names store paths, which nix fetches from a cache", async () => {
      world.write("../far/default.nix", packageSet("locked"));
      const built = await world.plainNix("build", "--json", "--no-link", "-f", `${world.root}/far`, "greet", "answer");
      const [greet, answer] = JSON.parse(built.stdout).map(({ outputs }) => outputs.out);
      const locked = (install_id, path, system = SYSTEM) => ({
        install_id,
        system,
        outputs: { out: path },
        outputs_to_install: ["out"],
      });
      const packages = [
        locked("greet", `${greet}-other`, "aarch64-darwin"),
        locked("greet", greet),
        locked("answer", answer),
      ];
      world.write("fx/.flox/env/manifest.toml", '[install]\ngreet.pkg-path = "greet"\nanswer.pkg-path = "answer"');
      world.write("fx/.flox/env/manifest.lock", JSON.stringify({ "lockfile-version": 1, packages }));
      const call = { command: "greet; ls $FLOX_ENV/lib/", cwd: "fx", environment: "flox" };
      expect((await agent.fail("bash_run", call)).message).toContain("flox activate");
      await world.plainNix("copy", "--to", `file://${world.root}/cache`, greet, answer);
      world.configure(`substituters = file://${world.root}/cache\nrequire-sigs = false`);
      expect((await agent.call("bash_run", call)).stdout).toBe("locked\nlibanswer.so.1\n");
    });
  },
);
