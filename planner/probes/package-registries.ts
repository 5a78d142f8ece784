import { join } from "node:path";
import { followLinks } from "../../registry/links.ts";
import { Watch } from "../../registry/watch.ts";
import { isInside } from "../../system/paths.ts";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { parsePattern } from "../patterns.ts";
import { askOnce } from "./ask-program.ts";
import { cargoRegistries } from "./cargo-registries.ts";
import { gemSources } from "./gem-sources.ts";
import { goProxies } from "./go-proxies.ts";
import { mavenRepositories } from "./maven-repositories.ts";
import { combine, type Found, type Probe, type ProbeInput } from "./probe.ts";
import { hostsOf, localSources } from "./urls.ts";
import { npmSettings } from "./user-installs.ts";
import { yarnRegistries } from "./yarn-registries.ts";

/** Asks the user's own package managers where they download from, so that no registry's name is built in. */
export const packageRegistries: Probe = {
  async discover(input) {
    const managers = [
      npmRegistries,
      yarnRegistries,
      pipIndexes,
      cargoRegistries,
      goProxies,
      mavenRepositories,
      gemSources,
    ];
    return combine(await Promise.all(managers.map((ask) => unlessWritable(ask, input))));
  },
};

/** A settings file that the sandbox can write would let it choose its own hosts, and folders to read. */
async function unlessWritable(ask: Probe["discover"], input: ProbeInput): Promise<Partial<Found>> {
  const { site, toolbox } = input;
  const watch = new Watch();
  const found = await ask({ ...input, watch });
  input.watch.include(watch);
  const granted = toolbox.grants.write_paths
    .map((template) => followLinks(parsePattern(template, site, toolbox.folder).base).real)
    .filter((folder) => !isInside(folder, site.workspace));
  const file = watch.subjects().find(({ path }) => granted.some((folder) => isInside(followLinks(path).real, folder)));
  if (!file) return found;
  return {
    warnings: [
      `package-registries leaves out the package manager that reads ${file.path}, because ${toolbox.name} can write that file. The operator can grant only the cache folder beside it.`,
    ],
  };
}

export async function npmConfig({ site, watch }: ProbeInput): Promise<Record<string, unknown>> {
  watch.content(join(site.home, ".npmrc"));
  const printed = await askOnce(site, ["npm", "config", "list", "--json", "--global"], {
    env: { npm_config_update_notifier: "false" },
  });
  return printed?.startsWith("{") ? JSON.parse(printed) : {};
}

async function npmRegistries(input: ProbeInput): Promise<Partial<Found>> {
  const config = await npmConfig(input);
  const registries = Object.entries(config).flatMap(([key, value]): [string, string][] =>
    /^(@[\w.-]+:)?registry$/.test(key) && typeof value === "string" && URL.canParse(value)
      ? [[key, withoutCredentials(value)]]
      : [],
  );
  const main = registries.find(([key]) => key === "registry")?.[1];
  if (!main) return {};
  const cafile = typeof config.cafile === "string" ? [config.cafile] : [];
  const settings = [...registries, ...cafile.map((file) => ["cafile", file])];
  const own = npmSettings(settings.map(([key, value]) => `${key}=${value}`).join("\n"));
  return {
    hosts: hostsOf(registries.map(([, url]) => url)),
    read: cafile,
    homeFiles: own.homeFiles,
    env: { ...own.env, COREPACK_NPM_REGISTRY: main.replace(/\/$/, "") },
  };
}

/** Prints pip's effective settings, and the host that serves the files of its default index. */
const PIP_REPORT = `
import json
from pip._internal.commands import create_command
from pip._internal.models.index import PyPI
o = create_command("install").parse_args([])[0]
print(json.dumps({"index": o.index_url, "extra": o.extra_index_urls, "links": o.find_links, "cert": o.cert,
  "trusted": o.trusted_hosts, "files": PyPI.file_storage_domain if o.index_url.rstrip("/") == PyPI.simple_url else None}))`;

interface PipReport {
  index: string;
  extra: string[];
  links: string[];
  trusted: string[];
  cert: string | null;
  files: string | null;
}

export async function pipConfig({ site, watch }: ProbeInput): Promise<PipReport | undefined> {
  for (const file of [".config/pip/pip.conf", ".pip/pip.conf"]) watch.content(join(site.home, file));
  const printed = await askOnce(site, ["python3", "-I", "-c", PIP_REPORT]);
  return printed?.startsWith("{") ? JSON.parse(printed) : undefined;
}

async function pipIndexes(input: ProbeInput): Promise<Partial<Found>> {
  const config = await pipConfig(input);
  if (!config) return {};
  const { index, extra, links, trusted, cert, files } = config;
  const clean = (urls: string[]): string => urls.map(withoutCredentials).join(" ");
  const settings = {
    PIP_INDEX_URL: clean([index]),
    PIP_EXTRA_INDEX_URL: clean(extra),
    PIP_FIND_LINKS: clean(links),
    PIP_TRUSTED_HOST: trusted.join(" "),
    PIP_CERT: cert ?? "",
    UV_DEFAULT_INDEX: files ? "" : clean([index]),
  };
  return {
    hosts: [...hostsOf([index, ...extra, ...links]), ...(files ? [`${files}:443`] : [])],
    read: [...localSources([index, ...extra, ...links], input.site), ...(cert ? [cert] : [])],
    env: Object.fromEntries(Object.entries(settings).filter(([, value]) => value)),
  };
}
