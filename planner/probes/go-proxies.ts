import { join } from "node:path";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { askProgram } from "./ask-program.ts";
import type { Found, ProbeInput } from "./probe.ts";
import { hostsOf, localSources } from "./urls.ts";

/** The last four keep the names of private modules from the public servers. */
const SETTINGS = ["GOPROXY", "GOSUMDB", "GOPRIVATE", "GONOPROXY", "GONOSUMDB", "GOINSECURE"];

export async function goProxies({ site, watch }: ProbeInput): Promise<Partial<Found>> {
  watch.content(site.env.GOENV || join(site.env.XDG_CONFIG_HOME || join(site.home, ".config"), "go/env"));
  const printed = await askProgram(site, ["go", "env", "-json", ...SETTINGS], { env: { GOTOOLCHAIN: "local" } });
  if (!printed?.startsWith("{")) return {};
  const settings: Record<string, string> = JSON.parse(printed);
  const withScheme = (url: string): string => (url.includes("://") ? url : `https://${url}`);
  // The checksum database is NAME, NAME+KEY or NAME+KEY URL. Words such as "direct" and "off" have no dot.
  const [database = "", databaseUrl] = (settings.GOSUMDB ?? "").split(" ");
  const sources = [...(settings.GOPROXY ?? "").split(/[,|]/), databaseUrl ?? database.replace(/\+.*/, "")]
    .filter((source) => /[.:]/.test(source))
    .map((source) => withScheme(source.trim()));
  const set = Object.entries(settings).filter(([, value]) => value);
  return {
    hosts: hostsOf(sources),
    read: localSources(sources, site),
    // Entry by entry, so that one's host is not taken for the user name of the next.
    env: Object.fromEntries(
      set.map(([name, value]) => [
        name,
        value.replace(/[^,|]+/g, (entry) => withoutCredentials(entry).replace(/^[^/@]*@/, "")),
      ]),
    ),
  };
}
