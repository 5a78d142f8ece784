import { hostOfUrl } from "../../sandbox-profiles/hosts.ts";

/** The grants for the HTTP URLs among these. */
export function hostsOf(urls: string[]): string[] {
  const plain = urls
    .map((url) => url.replace(/^sparse\+/, ""))
    .filter((url) => /^https?:/.test(url) && URL.canParse(url));
  return [...new Set(plain.map((url) => hostOfUrl(new URL(url))))];
}
