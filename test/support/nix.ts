import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { createMachine } from "./machine.ts";
import { findProgram, hasProgram, linux } from "./requires.ts";
import { createWorld, writeFile } from "./world.ts";

export type NixWorld = ReturnType<typeof createNixWorld>;
export type Agent = Awaited<ReturnType<NixWorld["connect"]>>;

export const NIX = {
  linux,
  git: hasProgram("git"),
  // The tests put a store of their own in the place of the machine's.
  "nix and node from outside /nix": ["nix", "node"].every((name) => findProgram(name)?.startsWith("/nix/") === false),
};
export const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux`;

/** A flake with no inputs. In `outputs`, `make NAME SCRIPT ATTRIBUTES` is a derivation that bash builds. */
export function flakeText(outputs, header = "") {
  return `{ description = "A test flake"; ${header}
  outputs = { self }: let
    make = name: script: more: derivation ({
      inherit name; system = "${SYSTEM}"; builder = "/bin/bash"; args = [ "-c" script ]; outputs = [ "out" ];
      PATH = "/usr/bin:/bin";
    } // more);
  in { ${outputs} }; }\n`;
}

/** A world whose nix knows no substituter and no registry, and never sees a store that the machine has. */
export function createNixWorld({ outputs = "", header = "", files = {}, ...options } = {}) {
  const world = createWorld(options);
  const configure = (text) =>
    writeFile(join(world.home, ".config/nix/nix.conf"), `experimental-features = flakes\nflake-registry =\n${text}\n`);
  configure("substituters =");
  for (const [path, text] of Object.entries({ "flake.nix": flakeText(outputs, header), ...files }))
    world.write(path, text);
  if (options.repo !== false) {
    world.git("add", ".");
    world.git("commit", "-qm", "Add the flake");
  }
  const store = join(world.root, "nix");
  for (const folder of ["store", "var/nix"]) mkdirSync(join(store, folder), { recursive: true });
  if (existsSync("/nix/store")) world.launcher = createMachine(world).launcher;
  /** A machine whose /nix is this world's own folder. */
  const withStore = createMachine(world, { nix: store });
  const local = "experimental-features = nix-command flakes\nbuild-users-group =\nsandbox = false";
  const plainEnv = { ...world.env, NIX_CONFIG: local };
  const mountedCli = (...args) => world.exec(...withStore.launcher(args));
  return Object.assign(world, {
    configure,
    store,
    withStore,
    mountedCli,
    plainEnv,
    /** The real nix with no toolcrib around it, which is the control for a protection. */
    plainNix: (...args) => world.exec(...withStore.command("nix", "--store", "local", ...args), { env: plainEnv }),
  });
}
