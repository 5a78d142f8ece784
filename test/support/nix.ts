import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { hasProgram, linux } from "./requires.ts";
import { CLI, createWorld, writeFile } from "./world.ts";

export type NixWorld = ReturnType<typeof createNixWorld>;
export type Agent = Awaited<ReturnType<NixWorld["connect"]>>;

export const NIX = { linux, nix: hasProgram("nix"), git: hasProgram("git") };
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

/** A world whose nix knows no substituter and no registry. */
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
  /** Arguments of `unshare` for a command that sees this world's own folder as the machine's /nix. */
  const mounted = (...argv) => ["-rm", "sh", "-c", 'mount --bind "$0" /nix && exec "$@"', store, ...argv];
  const local = "experimental-features = nix-command flakes\nbuild-users-group =\nsandbox = false";
  const plainEnv = { ...world.env, NIX_CONFIG: local };
  const mountedCli = (...args) => world.exec("unshare", mounted(process.execPath, CLI, ...args));
  return Object.assign(world, {
    configure,
    store,
    mounted,
    mountedCli,
    plainEnv,
    /** The real nix with no toolcrib around it, which is the control for a protection. */
    plainNix: (...args) => world.exec("unshare", mounted("nix", "--store", "local", ...args), { env: plainEnv }),
  });
}
