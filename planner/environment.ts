import { join } from "node:path";
import type { Site } from "../registry/site.ts";
import { isInside } from "../system/paths.ts";

const HARMLESS = /^(USER|LOGNAME|LANG|LANGUAGE|LC_[A-Z]+|TZ|LOCALE_ARCHIVE)$/;

/** Each names a file or folder of trusted certificates. */
export const CA_VARIABLES = [
  "SSL_CERT_FILE",
  "SSL_CERT_DIR",
  "NODE_EXTRA_CA_CERTS",
  "REQUESTS_CA_BUNDLE",
  "CURL_CA_BUNDLE",
  "PIP_CERT",
  "GIT_SSL_CAINFO",
  "GIT_SSL_CAPATH",
  "CARGO_HTTP_CAINFO",
  "NIX_SSL_CERT_FILE",
];

/** Nobody is there to page or to answer a prompt. */
const UNATTENDED = {
  TERM: "dumb",
  PAGER: "cat",
  GIT_PAGER: "cat",
  MANPAGER: "cat",
  EDITOR: "false",
  GIT_TERMINAL_PROMPT: "0",
  DEBIAN_FRONTEND: "noninteractive",
  PIP_NO_INPUT: "1",
  // Otherwise every npm command reports a blocked registry.
  npm_config_update_notifier: "false",
  COREPACK_ENABLE_DOWNLOAD_PROMPT: "0",
};

export function xdgFolders(home: string): Record<string, string> {
  return {
    XDG_CONFIG_HOME: join(home, ".config"),
    XDG_CACHE_HOME: join(home, ".cache"),
    XDG_DATA_HOME: join(home, ".local/share"),
    XDG_STATE_HOME: join(home, ".local/state"),
  };
}

export function baseEnvironment(site: Site, home: string): Record<string, string> {
  const harmless = Object.keys(site.env).filter((name) => HARMLESS.test(name));
  return { ...UNATTENDED, ...pickVariables(site, [...harmless, ...CA_VARIABLES]), HOME: home, ...xdgFolders(home) };
}

/** What the certificate variables name. OpenSSL reads SSL_CERT_DIR as a list. */
export function certificatePaths(site: Site): string[] {
  return Object.entries(pickVariables(site, CA_VARIABLES))
    .flatMap(([name, value]) => (name === "SSL_CERT_DIR" ? value.split(":") : value))
    .filter((path) => path.startsWith("/") && !isInside(site.home, path));
}

export function pickVariables(site: Site, names: string[]): Record<string, string> {
  return Object.fromEntries(names.flatMap((name) => (site.env[name] === undefined ? [] : [[name, site.env[name]]])));
}
