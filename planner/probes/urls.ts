import { isAbsolute } from "node:path";
import { fileURLToPath } from "node:url";
import { peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { hostOfUrl } from "../../sandbox-profiles/hosts.ts";
import { isInside } from "../../system/paths.ts";

/** The grants for the HTTP URLs among these. */
export function hostsOf(urls: string[]): string[] {
  const plain = urls
    .map((url) => url.replace(/^sparse\+/, ""))
    .filter((url) => /^https?:/.test(url) && URL.canParse(url));
  return [...new Set(plain.map((url) => hostOfUrl(new URL(url))))];
}

/** The folders among these paths and URLs. None holds HOME. */
export function localSources(sources: string[], site: Site): string[] {
  return sources
    .map((source) => (source.startsWith("file:///") ? fileURLToPath(source) : source))
    .filter((path) => isAbsolute(path) && peek(path) && !isInside(site.home, path));
}
