import { dirname, join } from "node:path";
import { isInside, upFrom } from "../../../system/paths.ts";
import { type ToolContext, z } from "../../kit/index.ts";
import { requireProgram } from "../programs.ts";
import { evaluate, exportLines } from "./evaluate.ts";
import type { Activation, Request } from "./provider.ts";

const CONFIGS = ["mise", ".mise", "mise/config", ".mise/config", ".config/mise", ".config/mise/config"];
export const MISE_FILES = [
  ...CONFIGS.map((stem) => `${stem}.toml`),
  ...["mise.local.toml", ".mise.local.toml", ".tool-versions"],
];
const ALSO_READ = ["mise.lock", "mise/conf.d", ".mise/conf.d", ".config/mise/conf.d"];
const VERSION_FILES = [".nvmrc", ".node-version", ".python-version", ".ruby-version", ".go-version"];

const configs = z.array(z.object({ path: z.string() }));
const variables = z.record(z.string(), z.object({ source: z.string().optional() }));
const tools = z.record(
  z.string(),
  z.array(z.object({ version: z.string(), install_path: z.string(), installed: z.boolean() })),
);

/** `name` is one of mise's own environments, as in `mise.NAME.toml`. */
export async function mise(request: Request, context: ToolContext<unknown>): Promise<Activation> {
  const { folder, name } = request;
  const program = requireProgram("mise", "It");
  // Trust guards the user's account from the project. Here the project's code has only what the script has.
  const settings = { MISE_TRUSTED_CONFIG_PATHS: context.workspace, ...(name && { MISE_ENV: name }) };
  const env = { ...settings, MISE_OFFLINE: "1", MISE_DISABLE_UPDATE_WARNING: "1" };
  const ask = (...args: string[]): ReturnType<typeof evaluate> =>
    evaluate({ argv: [program, ...args], env }, request, context);
  const json = async (...args: string[]): Promise<unknown> => JSON.parse((await ask(...args)).stdout);
  const { stdout, said } = await ask("env", "--shell", "bash");
  const read = configs.parse(await json("config", "ls", "--json")).map(({ path }) => path);
  const sourced = Object.values(variables.parse(await json("env", "--json-extended")));
  const wanted = Object.entries(tools.parse(await json("ls", "--current", "--json"))).flatMap(([tool, versions]) =>
    versions.map((version) => ({ tool, ...version })),
  );
  const missing = wanted.filter(({ installed }) => !installed).map(({ tool, version }) => `${tool}@${version}`);
  const parts = name ? ["local", name, `${name}.local`] : ["local"];
  const variants = CONFIGS.flatMap((stem) => parts.map((part) => `${stem}.${part}.toml`));
  const possible = new Set([...MISE_FILES, ...ALSO_READ, ...VERSION_FILES, ...variants]);
  return {
    script: exportLines(settings) + stdout,
    inputs: [
      ...new Set([
        ...upFrom(folder)
          .filter((path) => isInside(path, context.workspace))
          .flatMap((path) => [...possible].map((file) => join(path, file))),
        ...read,
        ...sourced.flatMap(({ source }) => source ?? []),
        ...wanted.map(({ install_path }) => dirname(install_path)),
      ]),
    ],
    notices: [
      ...(missing.length > 0
        ? [`mise has not installed ${missing.join(", ")}. Ask the user to run: mise install`]
        : []),
      ...(said ? [said] : []),
    ],
  };
}
