import { COMPANION_VARIABLE } from "../../schemas/toolbox-config.ts";
import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { diagnose } from "./diagnose.ts";
import { readPart, writePart } from "./shell/errands.ts";
import { spec } from "./spec.ts";
import { rewrite, suggest } from "./suggest.ts";
import { download } from "./tools/download.ts";
import { query } from "./tools/query.ts";
import { write } from "./tools/write.ts";

serveToolbox(
  defineToolbox({
    name: "gh",
    version: "1.0.0",
    description: "The GitHub CLI, without its token.",
    canonicalFor: ["gh"],
    spec,
    tools: process.env[COMPANION_VARIABLE] ? [readPart, writePart] : [query, write, download],
    suggest,
    rewrite,
    diagnose,
  }),
);
