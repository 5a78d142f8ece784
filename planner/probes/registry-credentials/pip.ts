import { join } from "node:path";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import { pipConfig } from "../package-registries.ts";
import { combine, type Found, type ProbeInput } from "../probe.ts";
import { forReading, httpUrl, loginInUrl, readSettings, splitLogin } from "./login.ts";

/** An index links to its files, which can lie anywhere on its host. */
const FILES = ["whl", "tar.gz", "zip", "metadata"].map((ending) => `/**/*.${ending}`);

export async function pipLogins(input: ProbeInput): Promise<Partial<Found>> {
  const { site } = input;
  const config = await pipConfig(input);
  if (!config) return {};
  const netrc = readSettings(input, site.env.NETRC || join(site.home, ".netrc"));
  const settings = {
    PIP_INDEX_URL: [config.index],
    UV_DEFAULT_INDEX: [config.index],
    PIP_EXTRA_INDEX_URL: config.extra,
    PIP_FIND_LINKS: config.links,
  };
  const indexes = new Map(
    Object.values(settings).flatMap((urls) => urls.map((url) => [url, withStandIn(input, url, netrc)])),
  );
  const env = Object.entries(settings)
    .filter(([, urls]) => urls.some((url) => indexes.get(url)))
    .map(([name, urls]) => [name, urls.map((url) => indexes.get(url)?.url ?? withoutCredentials(url)).join(" ")]);
  return { ...combine([...indexes.values()].flatMap((index) => index?.found ?? [])), env: Object.fromEntries(env) };
}

function withStandIn(
  input: ProbeInput,
  source: string,
  netrc: string,
): { url: string; found: Partial<Found> } | undefined {
  const url = httpUrl(source);
  const written = url && (loginInUrl(url) ?? loginInNetrc(netrc, url.hostname));
  if (!url || !written) return undefined;
  const login = splitLogin(...written);
  const bare = new URL(withoutCredentials(url.href));
  const { standIn, found } = forReading(input, {
    manager: "pip",
    url: bare,
    secret: login.secret,
    paths: [url.pathname, ...FILES],
  });
  const [user, password] = login.with(standIn).map(encodeURIComponent);
  return { url: bare.href.replace("://", `://${user}:${password}@`), found };
}

/** Only an entry that names the host counts, and not `default`. */
function loginInNetrc(text: string, host: string): [user: string, password: string] | undefined {
  const words = [...text.replace(/^\s*#.*$/gm, "").matchAll(/"([^"]*)"|\S+/g)].map(([word, quoted]) => quoted ?? word);
  const start = words.findIndex((word, at) => word === host && words[at - 1] === "machine");
  if (start < 0) return undefined;
  const entry = new Map<string, string>();
  for (let at = start + 1; /^(login|password|account)$/.test(words[at] ?? ""); at += 2)
    entry.set(words[at] ?? "", words[at + 1] ?? "");
  return entry.size > 0 ? [entry.get("login") ?? "", entry.get("password") ?? ""] : undefined;
}
