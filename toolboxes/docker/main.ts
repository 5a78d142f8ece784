import { defineToolbox, serveToolbox } from "../kit/index.ts";
import { diagnose } from "./diagnose.ts";
import { closeEngine } from "./engine/session.ts";
import { removeRelays } from "./ports/relays.ts";
import { spec } from "./spec.ts";
import { rewrite, suggest } from "./suggest/suggest.ts";
import { build } from "./tools/build.ts";
import { compose } from "./tools/compose.ts";
import { copy } from "./tools/copy.ts";
import { create } from "./tools/create.ts";
import { exec } from "./tools/exec.ts";
import { inspectContainer } from "./tools/inspect-container.ts";
import { listContainers } from "./tools/list-containers.ts";
import { listImages } from "./tools/list-images.ts";
import { logs } from "./tools/logs.ts";
import { pull } from "./tools/pull.ts";
import { query } from "./tools/query.ts";
import { remove } from "./tools/remove.ts";
import { run } from "./tools/run.ts";
import { stop } from "./tools/stop.ts";

serveToolbox(
  defineToolbox({
    name: "docker",
    version: "1.0.0",
    description: "Containers and image builds, confined to the workspace.",
    canonicalFor: ["docker", "docker-compose"],
    spec,
    tools: [
      listContainers,
      listImages,
      inspectContainer,
      logs,
      run,
      exec,
      stop,
      build,
      pull,
      compose,
      query,
      create,
      copy,
      remove,
    ],
    suggest,
    rewrite,
    diagnose,
    // A network cannot be removed while its relay is there.
    stop: () => removeRelays().then(closeEngine),
  }),
);
