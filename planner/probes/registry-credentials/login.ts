import { unescape as percentDecode } from "node:querystring";
import { readSmallFile } from "../../../registry/links.ts";
import { passesThroughWorkspace } from "../../../registry/programs.ts";
import { hostOfUrl } from "../../../sandbox-profiles/hosts.ts";
import { fitsInHeader, knownSecret, standInFor } from "../../credentials/credential.ts";
import type { Found, ProbeInput } from "../probe.ts";

/** A secret in a package manager's settings. */
export interface Login {
  manager: string;
  url: URL;
  secret: string;
  /** Where on the host it is sent. A registry often shares its host with an API that the same token opens. */
  paths: string[];
}

export const ORIGIN = "the registry-credentials profile";
const READING = ["GET", "HEAD"];

/** The rules that let a sandbox read with a login, and the stand-in to put in its place. */
export function forReading({ toolbox }: ProbeInput, login: Login): { standIn: string; found: Partial<Found> } {
  const { manager, url, secret, paths } = login;
  const name = `Your ${manager} login`;
  const standIn = standInFor(toolbox.name, `${manager} ${url.href}`, secret);
  if (!fitsInHeader(secret))
    return {
      standIn,
      found: { warnings: [`${name} for ${url.host} is left out, because it is not one line. Log in again.`] },
    };
  const rule = { name, origin: ORIGIN, hosts: [hostOfUrl(url)], methods: READING };
  return {
    standIn,
    found: { hosts: rule.hosts, credentials: [{ ...rule, paths, standIn, secret: knownSecret(secret) }, rule] },
  };
}

/** The secret half of a Basic login, and the login with something else in its place. A token can be the user's name. */
export function splitLogin(
  user: string,
  password: string,
): { secret: string; with(standIn: string): [string, string] } {
  return password && password !== "x-oauth-basic"
    ? { secret: password, with: (standIn) => [user, standIn] }
    : { secret: user, with: (standIn) => [standIn, password] };
}

export function loginInUrl({ username, password }: URL): [user: string, password: string] | undefined {
  return username || password ? [percentDecode(username), percentDecode(password)] : undefined;
}

export function httpUrl(text: string): URL | undefined {
  return /^https?:\/\//.test(text) && URL.canParse(text) ? new URL(text) : undefined;
}

/** A file of the user's, unless the shell could have written it. */
export function readSettings({ site, watch }: ProbeInput, file: string): string {
  watch.content(file);
  return passesThroughWorkspace(site, file) ? "" : (readSmallFile(file) ?? "");
}
