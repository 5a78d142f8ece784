import { dirname, join } from "node:path";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { entriesOf, followLinks, peek, readSmallFile } from "../../registry/links.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { askProgram } from "./ask-program.ts";
import { readJarEntry } from "./jar.ts";
import type { Found, ProbeInput } from "./probe.ts";
import { hostsOf, localSources } from "./urls.ts";

/** The model that every project inherits, which names the default repository. Reading it saves starting a JVM. */
const SUPER_POM = "org/apache/maven/model/pom-4.0.0.xml";

export async function mavenRepositories({ site, watch }: ProbeInput): Promise<Partial<Found>> {
  const file = join(site.home, ".m2/settings.xml");
  watch.content(file);
  const [text, home] = [readSmallFile(file), await findMaven(site)];
  if (!text && !home) return {};
  const { XMLBuilder, XMLParser } = await import("fast-xml-parser");
  const parse = (xml = ""): unknown => {
    try {
      return new XMLParser({ parseTagValue: false, removeNSPrefix: true }).parse(xml);
    } catch {
      return {};
    }
  };
  const [users, machines] = [parse(text), parse(home && readSmallFile(join(home, "conf/settings.xml")))];
  const mirrors = below([users, machines], "settings.mirrors.mirror").filter(({ blocked }) => blocked !== "true");
  const inherited = below([parse(home && superPom(home))], "project");
  const isMirrored = mirrors.some(({ mirrorOf }) => {
    const ids = String(mirrorOf).split(/\s*,\s*/);
    return !ids.includes("!central") && ids.some((id) => ["*", "external:*", "central"].includes(id));
  });
  const owners = [
    ...below([users, machines], "settings.profiles.profile"),
    ...(isMirrored ? [] : [...inherited, ...below([machines], "settings")]),
  ];
  const repositories = [
    ...below(owners, "repositories.repository"),
    ...below(owners, "pluginRepositories.pluginRepository"),
  ];
  const urls = [...mirrors, ...repositories].map(({ url }) => String(url));
  const settings = new XMLBuilder({ format: true }).build({ settings: below([users], "settings").map(withoutSecrets) });
  return {
    hosts: hostsOf(urls),
    read: localSources(urls, site),
    homeFiles: settings ? { ".m2/settings.xml": withoutCredentials(settings) } : {},
  };
}

/** Servers, proxies and a profile's properties hold passwords. */
function withoutSecrets(settings: Fields): Fields {
  const profile = below([settings], "profiles.profile").map(({ properties: _, ...rest }) => rest);
  const { mirrors, activeProfiles, pluginGroups } = settings;
  return { mirrors, profiles: { profile }, activeProfiles, pluginGroups };
}

/** The elements at a dotted path below these. */
function below(elements: unknown[], path: string): Fields[] {
  let found = elements.filter(isFields);
  for (const name of path.split(".")) found = found.flatMap((element) => element[name]).filter(isFields);
  return found;
}

/** The installation on PATH, else the last one that a project's wrapper downloaded. */
async function findMaven(site: Site): Promise<string | undefined> {
  const program = findProgram(site, "mvn");
  const children = (folder: string): string[] => entriesOf(folder).map((name) => join(folder, name));
  const wrapped = children(join(site.home, ".m2/wrapper/dists")).flatMap(children).reverse();
  const prefix = program && dirname(dirname(followLinks(program).real));
  const candidates = prefix
    ? [prefix, join(prefix, "libexec"), join(prefix, "maven")]
    : wrapped.flatMap((folder) => [folder, ...children(folder)]);
  const home = candidates.find((folder) => peek(join(folder, "bin/m2.conf")));
  if (home || !program) return home;
  // A version manager's shim.
  return /^Maven home: (.+)$/m.exec((await askProgram(site, ["mvn", "--batch-mode", "--version"])) ?? "")?.[1];
}

function superPom(home: string): string | undefined {
  const jar = entriesOf(join(home, "lib")).find((name) => name.startsWith("maven-model-builder"));
  return jar && readJarEntry(join(home, "lib", jar), SUPER_POM);
}
