import { readFileSync, writeFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { rootCertificates } from "node:tls";
import type { Plan } from "../../../planner/plan.ts";
import { findJdks } from "../../../planner/probes/jdks.ts";
import { NPMRC } from "../../../planner/probes/user-installs.ts";
import { entriesOf, readSmallFile, statsOf } from "../../../registry/links.ts";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import type { Site } from "../../../registry/site.ts";
import { certificatesInStore, javaStore } from "./java-store.ts";

/** What makes the programs in a sandbox trust one more authority. */
export interface Trust {
  env: Record<string, string>;
  /** Linux only: the machine's files that the sandbox sees with this content instead. */
  files: Record<string, string | Buffer>;
  /** For a JDK whose own store is not among the files. */
  javaStore?: string;
}

const SYSTEM_BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt",
  "/etc/pki/tls/certs/ca-bundle.crt",
  "/etc/ssl/ca-bundle.pem",
  "/etc/ssl/cert.pem",
];

/** Each names a file that takes the place of a program's own roots. */
const BUNDLE_VARIABLES = [
  ...["SSL_CERT_FILE", "CURL_CA_BUNDLE", "REQUESTS_CA_BUNDLE", "PIP_CERT", "GIT_SSL_CAINFO", "CARGO_HTTP_CAINFO"],
  ...["NIX_SSL_CERT_FILE", "AWS_CA_BUNDLE", "HTTPLIB2_CA_CERTS", "DENO_CERT"],
];

/** Writes into `folder`. Each program goes on trusting what it did, since other hosts show their own certificates. */
export function trustInside(authority: string, plan: Plan, site: Site, folder: string): Trust {
  const written = new Map<string, string>();
  const bundle = (roots: readonly string[]): string => {
    const text = [...roots, authority].join("\n");
    const file = written.get(text) ?? join(folder, `trust-${written.size}.pem`);
    if (!written.has(text)) writeFileSync(file, text, { mode: 0o400 });
    written.set(text, file);
    return file;
  };
  const usual = usualRoots(plan.env.SSL_CERT_FILE);
  const env = Object.fromEntries([
    ...Object.entries(namedBundles(plan)).map(([name, file]) => [name, bundle(file ? certificatesIn(file) : usual)]),
    ["NODE_EXTRA_CA_CERTS", bundle(certificatesIn(plan.env.NODE_EXTRA_CA_CERTS))],
  ]);
  const stores = findJdks(site, plan.env).map((home) => join(home, "lib/security/cacerts"));
  const files = Object.fromEntries([
    ...SYSTEM_BUNDLES.filter(isFile).map((file) => [file, [...certificatesIn(file), authority].join("\n")]),
    ...stores.filter(isFile).map((file) => [file, extendStore(readFileSync(file), usual, authority)]),
  ]);
  if (!plan.toolbox.grants.toolchains) return { env, files };
  const store = join(folder, "trust.jks");
  writeFileSync(store, files[stores[0] ?? ""] ?? javaStore([...usual, authority].map(derOf)), { mode: 0o400 });
  return { env, files, javaStore: store };
}

/** The roots that a real server is verified with: Node's, the system's, and those that the user's settings name. */
export function hostRoots(plan: Plan, site: Site): string[] {
  const folders = (site.env.SSL_CERT_DIR ?? "").split(":").filter(isAbsolute);
  const named = [
    ...Object.values(namedBundles(plan)),
    ...folders.flatMap((folder) => entriesOf(folder).map((name) => join(folder, name))),
  ].filter((file) => file && !passesThroughWorkspace(site, file));
  // Node itself trusts this last file, wherever it is.
  const files = new Set([...SYSTEM_BUNDLES, ...named, site.env.NODE_EXTRA_CA_CERTS]);
  return [...new Set([...rootCertificates, ...[...files].flatMap(certificatesIn)])];
}

/** npm's `cafile` shuts out NODE_EXTRA_CA_CERTS. */
function namedBundles({ env, homeFiles }: Plan): Record<string, string | undefined> {
  const cafile = /^cafile\s*=\s*(.+)$/m.exec(homeFiles[NPMRC] ?? "")?.[1];
  return {
    ...Object.fromEntries(BUNDLE_VARIABLES.map((name) => [name, env[name] || undefined])),
    ...(cafile && { npm_config_cafile: cafile }),
  };
}

function usualRoots(preferred?: string): readonly string[] {
  const found = certificatesIn([preferred, ...SYSTEM_BUNDLES].find((file) => file && isFile(file)));
  return found.length > 0 ? found : rootCertificates;
}

function extendStore(store: Buffer, fallback: readonly string[], authority: string): Buffer {
  const own = certificatesInStore(store);
  return javaStore([...(own.length > 0 ? own : fallback.map(derOf)), derOf(authority)]);
}

/** Nothing else is copied, since such a file can hold a private key too. */
function certificatesIn(file: string | undefined): string[] {
  const text = file && isAbsolute(file) ? readSmallFile(file) : undefined;
  return text?.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

function derOf(pem: string): Buffer {
  return Buffer.from(pem.replace(/-----[A-Z ]+-----/g, ""), "base64");
}

function isFile(path: string): boolean {
  return statsOf(path)?.isFile() ?? false;
}
