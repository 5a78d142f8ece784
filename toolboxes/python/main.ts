import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { spec } from "./interpreter.ts";
import { lint } from "./lint.ts";
import { suggest } from "./suggest.ts";
import { test } from "./test.ts";

serveToolbox(
  defineToolbox({
    name: "python",
    version: "1.0.0",
    description: "pytest and ruff, with results as data.",
    canonicalFor: ["pytest", "ruff"],
    spec,
    tools: [test, lint],
    suggest,
  }),
);
