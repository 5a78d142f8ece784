export const PUBLIC_HOST = "github.com";
export const HOST = /^[\w-]+(\.[\w-]+)*(:\d{1,5})?$/;

/** gh's own name for a development server, which it reaches without TLS. */
const DEVELOPMENT_HOST = "github.localhost";

/** gh drops the port from a URL, so hosts are compared without it. */
export function nameOf(host: string): string {
  return host.toLowerCase().replace(/:\d+$/, "");
}

/** Whether it is a GitHub Enterprise Server, which has its API under /api and its token in other variables. */
export function isServer(host: string): boolean {
  const name = nameOf(host);
  return name !== PUBLIC_HOST && name !== DEVELOPMENT_HOST && !name.endsWith(".ghe.com");
}

export function tokenVariables(host: string): [string, string] {
  return isServer(host) ? ["GH_ENTERPRISE_TOKEN", "GITHUB_ENTERPRISE_TOKEN"] : ["GH_TOKEN", "GITHUB_TOKEN"];
}

/** The only origins that get the token. The API's own is first. */
export function apiOrigins(host: string): URL[] {
  const scheme = nameOf(host) === DEVELOPMENT_HOST ? "http" : "https";
  const origins = [isServer(host) ? "" : "api.", "uploads."].map((prefix) => `${scheme}://${prefix}${host}`);
  // An address has no names below it.
  return origins.filter((origin) => URL.canParse(origin)).map((origin) => new URL(origin));
}

/** Where the API sends a client for logs, archives and release assets. */
export function downloadHosts(host: string): string[] {
  const [, port = 443] = host.split(":");
  const own = `*.${nameOf(host)}:${port}`;
  if (isServer(host)) return /[a-z]/.test(host) ? [own] : [];
  const storage = "*.blob.core.windows.net:443";
  return host === PUBLIC_HOST ? ["codeload.github.com:443", "*.githubusercontent.com:443", storage] : [own, storage];
}
