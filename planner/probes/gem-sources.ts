import { join } from "node:path";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { askProgram } from "./ask-program.ts";
import type { Found, ProbeInput } from "./probe.ts";
import { hostsOf } from "./urls.ts";
import { readUsersYaml } from "./users-yaml.ts";

const REPORT = 'puts Gem.default_sources.join(" "), (Gem.configuration.sources || Gem.default_sources).join(" ")';

/** The sources of `gem`, and Bundler's mirrors of the sources that a Gemfile names. */
export async function gemSources({ site, watch }: ProbeInput): Promise<Partial<Found>> {
  const gemrc = readUsersYaml(join(site.home, ".gemrc"), watch);
  const bundler = readUsersYaml(join(site.home, ".bundle/config"), watch);
  const printed = await askProgram(site, ["ruby", "-e", REPORT]);
  const [defaults = [], effective] = printed?.split("\n").map((line) => line.split(" ")) ?? [];
  const sources = (effective ?? [gemrc[":sources"] ?? []].flat()).map((url) => withoutCredentials(String(url)));
  const mirrors = Object.entries({ ...bundler, ...site.env })
    .filter(([key]) => key.startsWith("BUNDLE_MIRROR__"))
    .map(([key, url]) => [key, withoutCredentials(String(url))] as const);
  // The default source serves its index from a name below its own.
  const indexes = hostsOf(sources.filter((url) => defaults.includes(url))).map((host) => `*.${host}`);
  // Bundler reads its file line by line, and not as YAML.
  const bundleConfig = mirrors.map(([key, url]) => `${key}: ${JSON.stringify(url)}\n`).join("");
  const gemConfig = sources.map((url) => `- ${JSON.stringify(url)}\n`).join("");
  return {
    hosts: [...hostsOf([...sources, ...mirrors.map(([, url]) => url)]), ...indexes],
    homeFiles: {
      ...(sources.join() !== defaults.join() && { ".gemrc": `---\n:sources:\n${gemConfig}` }),
      ...(bundleConfig && { ".bundle/config": `---\n${bundleConfig}` }),
    },
  };
}
