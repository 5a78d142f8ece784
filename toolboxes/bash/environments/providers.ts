import { hasNix } from "../nix.ts";
import { findProgram } from "../programs.ts";
import { direnv } from "./direnv.ts";
import { flox, MANIFEST } from "./flox/activate.ts";
import { MISE_FILES, mise } from "./mise.ts";
import type { Provider } from "./provider.ts";
import { VENV_FILES, venv } from "./venv.ts";

const needs = (program: string) => (): string | undefined => (findProgram(program) ? undefined : program);

/** In the order in which `auto` prefers them within one folder: an earlier one often loads a later one. */
export const PROVIDERS: Provider[] = [
  { name: "direnv", markers: [".envrc"], lacks: needs("direnv"), activate: direnv },
  { name: "flox", markers: [MANIFEST], activate: flox },
  {
    name: "nix",
    markers: ["flake.nix", "shell.nix"],
    lacks: (context) => (hasNix(context) ? undefined : "nix"),
    activate: ({ folder }, context) => context.ask("environment", { name: "nix", cwd: folder }),
  },
  { name: "mise", markers: MISE_FILES, lacks: needs("mise"), activate: mise },
  { name: "venv", markers: VENV_FILES, activate: venv },
];
