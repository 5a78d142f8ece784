// What an environment adds to a call once it is cached: each against a plain call to the same server, in turns.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { connect, scratch } from "../scripts/scratch.mjs";
import { writeManifest } from "./large-places.mjs";
import { median, printHeader, printMachine, printRow, showMs, takeTurns } from "./measure.mjs";
import { calling } from "./servers.mjs";

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 300);
const MOST_ADDED_MS = 5;
const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-linux`;
const derivation = (script, more = "") =>
  `derivation { name = "bench"; system = "${SYSTEM}"; builder = "/bin/bash"; args = [ "-c" "${script}" ];
    outputs = [ "out" ]; PATH = "/usr/bin:/bin"; ${more} }`;
const flake = (more) => `{ outputs = _: { devShells.${SYSTEM}.default = ${derivation("", `A = "hi"; ${more}`)}; }; }`;
/** A shell from nixpkgs defines about this many lines of functions. */
const functions = Array.from(
  { length: 150 },
  (_, n) => `phase${n}() {\n${'if [ -n "${flag:-}" ]; then echo "running $1 in $PWD" >&2; fi\n'.repeat(4)}}\n`,
);
const FILES = {
  "direnv/.envrc": "export A=hi",
  "mise/mise.toml": '[env]\nA = "hi"',
  "flox/.flox/env/manifest.toml": `hook.on-activate = "export B=hi"\nprofile.common = 'export A=$B'`,
  "nix/flake.nix": flake(""),
  "large/flake.nix": flake("stdenv = ./stdenv;"),
  "large/stdenv/setup": functions.join(""),
  "set/default.nix": `{ hi = ${derivation("mkdir -p $out/bin; true")}; }`,
  "../home/.config/nix/nix.conf": "substituters =\nflake-registry =",
};
/** A title, the program that it needs, and the call. */
const CASES = [
  ["`auto`, with nothing to find", "bash", { environment: "auto", command: "echo hi" }],
  ["`venv`", "python3", { environment: "auto", cwd: "venv", command: "echo ${VIRTUAL_ENV:+hi}" }],
  ["`direnv`", "direnv", { environment: "auto", cwd: "direnv" }],
  ["`mise`", "mise", { environment: "auto", cwd: "mise" }],
  ["`flox`", "bash", { environment: "auto", cwd: "flox" }],
  ["`nix`", "nix", { environment: "auto", cwd: "nix" }],
  ["`nix`, with 150 functions", "nix", { environment: "auto", cwd: "large" }],
  ["`packages`", "nix", { packages: ["hi"], command: "[[ $PATH = */nix/store/* ]] && echo hi" }],
];

const place = scratch();
const options = { cwd: place.workspace, env: place.env };
for (const [path, text] of Object.entries(FILES)) {
  mkdirSync(dirname(join(place.workspace, path)), { recursive: true });
  writeFileSync(join(place.workspace, path), text);
}
execFileSync("git", ["add", "."], options);
spawnSync("python3", ["-m", "venv", "--without-pip", "venv/.venv"], options);
writeManifest(place, "nix", "spec: {nixpkgs: ./set}");
const server = await connect(place);

printMachine();
printHeader("Environment", "Plain call", "Cached call", "Added");
for (const [title, program, given] of CASES) {
  if (spawnSync("sh", ["-c", `command -v ${program}`], options).status !== 0) {
    console.error(`${title} is left out, since ${program} is missing.`);
    continue;
  }
  const contenders = {
    plain: calling(server, "bash_run", { command: "echo hi", cwd: given.cwd }, "hi"),
    cached: calling(server, "bash_run", { command: "echo $A", ...given }, "hi"),
  };
  const samples = await takeTurns(contenders, ROUNDS, Math.ceil(ROUNDS / 5));
  const [plain, cached] = [median(samples.plain), median(samples.cached)];
  printRow(title, showMs(plain), showMs(cached), showMs(cached - plain));
  if (cached - plain >= MOST_ADDED_MS) process.exitCode = 1;
}
await server.client.close();
