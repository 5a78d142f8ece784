import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { join } from "node:path";
import { parse, stringify, type TomlTable } from "smol-toml";
import { isFields } from "../../protocol/wire.ts";
import { entriesOf, readSmallFile } from "../../registry/links.ts";
import { findProgram } from "../../registry/programs.ts";
import type { Site } from "../../registry/site.ts";
import { withoutCredentials } from "../../text/url-credentials.ts";
import { runtimeParent } from "../runtime-parent.ts";
import { askProgram } from "./ask-program.ts";
import type { Found, ProbeInput } from "./probe.ts";
import { hostsOf } from "./urls.ts";

const KEPT_KEYS = ["registry", "index", "replace-with", "protocol"];

export async function cargoRegistries({ site, watch }: ProbeInput): Promise<Partial<Found>> {
  if (!findProgram(site, "cargo")) return {};
  const home = site.env.CARGO_HOME || join(site.home, ".cargo");
  const files = ["config.toml", "config"].map((name) => join(home, name));
  for (const file of files) watch.content(file);
  const mirrors = mirrorSettings(files.map(readSmallFile).find(Boolean) ?? "");
  const urls = [...stringify(mirrors).matchAll(/"([^"]+:\/\/[^"]+)"/g)].flatMap((match) => match[1] ?? []);
  const replaced = /replace-with/.test(stringify(mirrors));
  const indexes = [...hostsOf(urls), ...(replaced ? [] : await defaultIndex(site))];
  return {
    hosts: [...indexes, ...indexes.flatMap((index) => downloadHosts(index, home, !hostsOf(urls).includes(index)))],
    homeFiles: urls.length > 0 ? { ".cargo/config.toml": stringify(mirrors) } : {},
  };
}

/** The `source` and `registries` tables, without tokens. */
function mirrorSettings(text: string): TomlTable {
  let config: TomlTable;
  try {
    config = parse(text);
  } catch {
    return {};
  }
  const clean = (entry: unknown): TomlTable => {
    const kept = Object.entries(isFields(entry) ? entry : {}).filter(([key]) => KEPT_KEYS.includes(key));
    return Object.fromEntries(kept.map(([key, value]) => [key, withoutCredentials(String(value))]));
  };
  const tables = ["source", "registries"].flatMap((name) => {
    const table = config[name];
    return isFields(table)
      ? [[name, Object.fromEntries(Object.entries(table).map(([key, entry]) => [key, clean(entry)]))]]
      : [];
  });
  return Object.fromEntries(tables);
}

/** cargo has no command that prints its default index, so it is asked to fetch through a proxy that only listens. */
async function defaultIndex(site: Site): Promise<string[]> {
  const hosts = new Set<string>();
  const listener = createServer((socket) => {
    socket.on("error", () => {});
    socket.once("data", (bytes) => {
      hosts.add(/^CONNECT (\S+)/.exec(bytes.toString())?.[1] ?? "");
      socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    });
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  const folder = mkdtempSync(join(runtimeParent(site), "cargo-"));
  try {
    mkdirSync(join(folder, "src"));
    writeFileSync(join(folder, "src/lib.rs"), "");
    writeFileSync(
      join(folder, "Cargo.toml"),
      '[package]\nname = "p"\nversion = "0.0.0"\n[dependencies]\nlibc = "*"\n[workspace]\n',
    );
    const proxy = `http://127.0.0.1:${(listener.address() as AddressInfo).port}`;
    const env = {
      CARGO_HOME: folder,
      CARGO_HTTP_PROXY: proxy,
      CARGO_NET_RETRY: "0",
      NO_PROXY: "",
      no_proxy: "",
      RUSTUP_AUTO_INSTALL: "0",
    };
    // From the root, because cargo reads configuration in every folder above its own and /tmp is open to all.
    await askProgram(site, ["cargo", "generate-lockfile", "--manifest-path", join(folder, "Cargo.toml")], { env });
  } finally {
    listener.close();
    rmSync(folder, { recursive: true, force: true });
  }
  return [...hosts].filter(Boolean);
}

/** An index names its download host in config.json. Before the first download, the default index's domain stands in. */
function downloadHosts(index: string, cargoHome: string, isDefault: boolean): string[] {
  const name = index.replace(/:\d+$/, "");
  const cache = join(cargoHome, "registry/index");
  const known = entriesOf(cache)
    .filter((entry) => entry.startsWith(`${name}-`))
    .flatMap((entry) => /"dl"\s*:\s*"([^"{]+)/.exec(readSmallFile(join(cache, entry, "config.json")) ?? "")?.[1] ?? []);
  if (known.length > 0) return hostsOf(known);
  // An older cargo clones its index from a code host, whose other names have nothing to do with crates.
  return isDefault && name.startsWith("index.") ? [index.replace(/^[^.]+/, "*")] : [];
}
