import { existsSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { messageOf } from "../../protocol/errors.ts";
import { Toolbox as Contract } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { Extensions } from "../../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import { addService, bind, tokenGuard } from "../../protocol/grpc-server.ts";
import { CHANNEL_OPTIONS } from "../../protocol/service.ts";
import { HANDSHAKE_VERSION } from "../../protocol/wire.ts";
import { describeManifestKeys } from "../../schemas/manifest-keys.ts";
import type { ToolboxConfig } from "../../schemas/toolbox-config.ts";
import { validate } from "../../schemas/validation.ts";
import type { ToolboxContext } from "./context.ts";
import type { Toolbox } from "./define.ts";
import { contractHandlers, extensionHandlers, type Served } from "./services.ts";

const STOP_MS = 2500;

/** Makes a toolbox whose tools depend on its manifest. Such a toolbox has no `catalog.json`. */
export type ToolboxFactory<Spec> = (config: ToolboxConfig) => Toolbox<Spec> | Promise<Toolbox<Spec>>;

/**
 * A toolbox's entry point: listens, shakes hands with the host and serves until SIGTERM.
 * Run with `--catalog`, it prints the `catalog.json` that lets the host list its tools without starting it.
 * `--manifest-keys` prints the `manifest-keys.json` with which `toolcrib check` judges its `spec` and `approval`.
 */
export async function serveToolbox<Spec>(source: Toolbox<Spec> | ToolboxFactory<Spec>): Promise<void> {
  if (typeof source !== "function" && process.argv.includes("--catalog")) {
    process.stdout.write(`${JSON.stringify(source.tools.map((tool) => tool.describe(source.name)))}\n`);
    return;
  }
  if (typeof source !== "function" && process.argv.includes("--manifest-keys")) {
    process.stdout.write(`${JSON.stringify(describeManifestKeys(source))}\n`);
    return;
  }
  const socket = takeVariable("CODEFLY_AGENT_UDS_PATH");
  const token = takeVariable("CODEFLY_AGENT_TOKEN");
  if (!socket || !token) {
    process.stderr.write(
      "A toolbox is started by toolcrib. Try: toolcrib tools --toolboxes THE_FOLDER_ABOVE_THIS_ONE\n",
    );
    process.exit(2);
  }
  const config = readConfig(source.name, takeVariable("TOOLCRIB_CONFIG"));
  const toolbox = typeof source === "function" ? await create(source, config) : source;
  let context: ToolboxContext<Spec> | undefined;
  const served: Served<Spec> = {
    toolbox,
    running: new Map(),
    context() {
      const subject = `The operator must fix "spec" in the ${toolbox.name} manifest`;
      context ??= {
        ...config,
        spec: toolbox.spec ? validate(toolbox.spec, config.spec, subject) : (config.spec as Spec),
      };
      return context;
    },
  };
  const server = new Server(CHANNEL_OPTIONS);
  const guard = tokenGuard(token);
  addService(server, Contract, contractHandlers(served), guard);
  addService(server, Extensions, extensionHandlers(served), guard);
  await bind(server, `unix:${socket}`, ServerCredentials.createInsecure());
  process.once("SIGTERM", () => stop(served));
  process.stdout.write(`${HANDSHAKE_VERSION}|unix:${socket}\n`);
}

/** The host shows the end of stderr, where a stack trace would crowd out the reason. */
async function create<Spec>(factory: ToolboxFactory<Spec>, config: ToolboxConfig): Promise<Toolbox<Spec>> {
  try {
    return await factory(config);
  } catch (error) {
    process.stderr.write(`${messageOf(error)}\n`);
    process.exit(1);
  }
}

/** Removes the variable, so that no command inherits it. */
function takeVariable(name: string): string | undefined {
  const value = process.env[name];
  delete process.env[name];
  return value;
}

/** Another host of the same contract gives no file. */
function readConfig(name: string, file: string | undefined): ToolboxConfig {
  if (file && existsSync(file)) return JSON.parse(readFileSync(file, "utf8"));
  const folders = { workspace: process.cwd(), output_folder: process.env.TMPDIR ?? "/tmp", bin_folder: "" };
  return { name, spec: {}, owners: {}, facts: {}, mask_log: "", ...folders };
}

async function stop<Spec>({ toolbox, running }: Served<Spec>): Promise<never> {
  for (const channel of running.keys()) channel.cancel();
  const cleanUp = Promise.allSettled(running.values()).then(() => toolbox.stop?.());
  await Promise.race([cleanUp.catch(() => {}), sleep(STOP_MS)]);
  process.exit(0);
}
