import { join } from "node:path";
import { isFields } from "../../protocol/wire.ts";
import { readSmallFile } from "../../registry/links.ts";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { privateHome } from "../private-home.ts";
import { askProgram } from "./ask-program.ts";
import { combine, type Found, type ProbeInput } from "./probe.ts";
import { hostsOf } from "./urls.ts";
import { yarnSettings } from "./user-installs.ts";
import { readUsersYaml } from "./users-yaml.ts";

const CLASSIC_SETTING = /^"?((?:@[\w.-]+:)?registry)"?(?: *= *| +)"?(https?:[^\s"]+)/gm;

export async function yarnRegistries(input: ProbeInput): Promise<Partial<Found>> {
  return combine([await classic(input), modern(input)]);
}

/** Yarn 1 has a default of its own, which lock files name. It prefers ~/.npmrc to ~/.yarnrc, and reads no other of npm's. */
async function classic({ site, toolbox, watch }: ProbeInput): Promise<Partial<Found>> {
  const files = [".yarnrc", ".npmrc"].map((name) => join(site.home, name));
  for (const file of files) watch.content(file);
  const variable = site.env.YARN_REGISTRY || site.env.npm_config_registry || site.env.NPM_CONFIG_REGISTRY;
  const text = [...files.map(readSmallFile), variable && `registry ${variable}`].join("\n");
  const settings = new Map(
    [...text.matchAll(CLASSIC_SETTING)].map(([, key = "", url = ""]) => [key, withoutCredentials(url)]),
  );
  const ask = (key: string): Promise<string | undefined> =>
    askProgram(site, ["yarn", "config", "get", key], { env: { COREPACK_ENABLE_NETWORK: "0" } });
  const own = (await ask("registry")) ?? (await ask("npmRegistryServer")) ?? "";
  return {
    hosts: hostsOf([own.trim(), ...settings.values()]),
    homeFiles: yarnSettings(privateHome(site, toolbox.name), [...settings]),
  };
}

/** Later versions read only their own file. */
function modern({ site, watch }: ProbeInput): Partial<Found> {
  const config = readUsersYaml(join(site.home, ".yarnrc.yml"), watch);
  const serverOf = (block: unknown): { npmRegistryServer?: string } =>
    isFields(block) && typeof block.npmRegistryServer === "string"
      ? { npmRegistryServer: withoutCredentials(block.npmRegistryServer) }
      : {};
  const scopes = Object.entries(isFields(config.npmScopes) ? config.npmScopes : {});
  const npmScopes = Object.fromEntries(scopes.map(([scope, block]) => [scope, serverOf(block)]));
  const urls = [serverOf(config), ...Object.values(npmScopes)].flatMap((block) => block.npmRegistryServer ?? []);
  if (urls.length === 0) return {};
  const settings = { ...serverOf(config), npmScopes, unsafeHttpWhitelist: config.unsafeHttpWhitelist };
  return { hosts: hostsOf(urls), homeFiles: { ".yarnrc.yml": `${JSON.stringify(settings)}\n` } };
}
