import { COMPANION_VARIABLE } from "../../schemas/toolbox-config.ts";
import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { serve } from "./builders/serve.ts";
import { diagnose } from "./diagnose.ts";
import { provideEnvironment } from "./environment/provide.ts";
import { spec } from "./spec.ts";
import { suggest } from "./suggest.ts";
import { build } from "./tools/build.ts";
import { evaluate } from "./tools/eval.ts";
import { flakeCheck } from "./tools/flake-check.ts";
import { flakeMetadata } from "./tools/flake-metadata.ts";
import { flakeShow } from "./tools/flake-show.ts";
import { search } from "./tools/search.ts";

const BINARIES = [
  "nix",
  "nix-build",
  "nix-channel",
  "nix-collect-garbage",
  "nix-copy-closure",
  "nix-daemon",
  "nix-env",
  "nix-hash",
  "nix-instantiate",
  "nix-prefetch-url",
  "nix-shell",
  "nix-store",
];

serveToolbox(
  defineToolbox({
    name: "nix",
    version: "1.0.0",
    description: "Evaluates and builds flakes.",
    canonicalFor: BINARIES,
    spec,
    tools: process.env[COMPANION_VARIABLE] ? [serve] : [evaluate, flakeMetadata, flakeShow, build, flakeCheck, search],
    suggest,
    environment: provideEnvironment,
    diagnose,
  }),
);
