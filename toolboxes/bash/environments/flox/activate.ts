import { accessSync, constants, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { shellWord, type ToolContext, ToolcribError } from "../../../kit/index.ts";
import { exportSearchPaths } from "../../../kit/search-paths.ts";
import { SERVICE_VARIABLE } from "../../service.ts";
import { remembered } from "../cache.ts";
import { type Changes, evaluate, exportLines, privateFolder } from "../evaluate.ts";
import type { Activation, Request } from "../provider.ts";
import { readManifest } from "./manifest.ts";
import { installedPackages } from "./packages.ts";
import { servicesOf } from "./services.ts";

export const MANIFEST = ".flox/env/manifest.toml";

/** `name` is a service, whose script the environment then holds. */
export async function flox({ name, ...request }: Request, context: ToolContext<unknown>): Promise<Activation> {
  // Services and `use flox` share one activation with plain calls, so that the hook runs once.
  const activation = await remembered(`flox ${request.folder}`, () => activate({ ...request, name: "" }, context));
  if (!name) return activation;
  const service = activation.services?.list.find((each) => each.name === name);
  if (!service) throw new ToolcribError("NOT_FOUND", `${MANIFEST} has no service "${name}" for this system.`);
  return { script: activation.script + exportLines({ [SERVICE_VARIABLE]: service.script }), inputs: activation.inputs };
}

/** Works from Flox's files. Flox itself is never run. */
async function activate(request: Request, context: ToolContext<unknown>): Promise<Activation> {
  const { folder } = request;
  const [file, lock] = [join(folder, MANIFEST), join(folder, ".flox/env/manifest.lock")];
  const { manifest, packages } = readManifest(file, lock);
  const { root, isBuilt, inputs, notices } = await installedPackages(folder, { manifest, packages }, context);
  const paths = exportSearchPaths([root], { toBuild: manifest.options.activate?.mode !== "run" });
  const variables = exportLines({
    FLOX_ENV: root,
    FLOX_ENV_DIRS: root,
    FLOX_ENV_PROJECT: folder,
    FLOX_ENV_CACHE: (isBuilt && writable(join(folder, ".flox/cache"))) || privateFolder("flox", folder, "cache"),
    FLOX_ENV_DESCRIPTION: basename(folder),
    ...manifest.vars,
  });
  const { script, said } = await runHook(paths + variables, manifest.hook["on-activate"], request, context);
  return {
    script,
    profile: [manifest.profile.common, manifest.profile.bash].flatMap((part) => part || []),
    inputs: [file, lock, ...inputs],
    notices: [...notices, ...(said ? [`on-activate said: ${said}`] : [])],
    services: { cwd: folder, list: servicesOf(manifest, script) },
  };
}

/** Sources the hook once, and keeps the variables that it leaves. As in Flox, only an `exit` makes it fail. */
async function runHook(
  setup: string,
  hook: string | null | undefined,
  request: Request,
  context: ToolContext<unknown>,
): Promise<{ script: string; said?: string }> {
  if (!hook) return { script: setup };
  const file = join(privateFolder("flox", request.folder), "on-activate");
  writeFileSync(file, hook);
  const lines = `${setup}source ${shellWord(file)} >&2\n{ set +x; } 2>/dev/null; /usr/bin/env -0`;
  const { stdout, said } = await evaluate({ argv: ["bash", "-c", lines] }, request, context);
  if (!stdout) throw new ToolcribError("FAILED", `on-activate called exit or exec, where it should return.\n${said}`);
  const changes: Changes = Object.fromEntries(Object.keys(process.env).map((name) => [name, null]));
  for (const [name = "", value = ""] of stdout.split("\0").map((pair) => pair.split(/=(.*)/s))) {
    if (process.env[name] === value) delete changes[name];
    else changes[name] = value;
  }
  return { script: exportLines(changes), said };
}

function writable(folder: string): string | undefined {
  try {
    accessSync(folder, constants.W_OK);
    return folder;
  } catch {
    return undefined;
  }
}
