import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { judge } from "./judge.ts";
import { run } from "./run.ts";
import { spec } from "./spec.ts";
import { undo } from "./undo.ts";

serveToolbox(
  defineToolbox({
    name: "bash",
    version: "1.0.0",
    description: "A sandboxed shell.",
    spec,
    tools: [run, undo],
    async environment({ name, cwd }, context) {
      const { enterEnvironment } = await import("./environments/enter.ts");
      const call = { environment: name, cwd, timeoutMs: context.spec.timeout_ms, isLent: true };
      return (await enterEnvironment(call, context))?.script ?? "";
    },
    async explain(scripts, context) {
      const verdicts = [];
      for (const script of scripts) verdicts.push(await judge({ script, cwd: context.workspace }, context));
      return verdicts;
    },
  }),
);
