import { hostOfUrl } from "../../../sandbox-profiles/hosts.ts";
import { npmConfig } from "../package-registries.ts";
import { combine, type Found, type ProbeInput } from "../probe.ts";
import { NPMRC } from "../user-installs.ts";
import { forReading, httpUrl, loginInUrl, ORIGIN, readSettings, splitLogin } from "./login.ts";

/** What npm sends to the URLs that start with `prefix`, which has no scheme. */
type Auth = { prefix: string } & ({ token: string } | { login: [user: string, password: string] });

const AUDIT = "/**/-/npm/v1/security";

export async function npmLogins(input: ProbeInput): Promise<Partial<Found>> {
  const settings = readNpmSettings(input, await npmConfig(input));
  const registries = [...settings].flatMap(([key, value]) => (/(^|:)registry$/.test(key) && httpUrl(value)) || []);
  const auths = [...configuredAuths(settings), ...registries.flatMap(authInUrl)];
  return combine(
    auths.flatMap((auth, index) => {
      // A key names no scheme, so the registry's own URL says which port is meant.
      const plain = registries.some(
        ({ protocol, host }) => protocol === "http:" && auth.prefix.startsWith(`//${host}/`),
      );
      const url = httpUrl(`${plain ? "http" : "https"}:${auth.prefix}`);
      return url ? withStandIn(input, auth, url, `NPM_STAND_IN_${index + 1}`) : [];
    }),
  );
}

/** The stand-in is in a variable, since two servers on one workspace share the private HOME. */
function withStandIn(input: ProbeInput, auth: Auth, url: URL, variable: string): Partial<Found> {
  const basic = "login" in auth ? splitLogin(...auth.login) : undefined;
  const secret = "token" in auth ? auth.token : (basic?.secret ?? "");
  const { standIn, found } = forReading(input, { manager: "npm", url, secret, paths: [url.pathname, "/**/*.tgz"] });
  if (!found.credentials) return found;
  // Every install posts its list of packages for an audit. That goes on, without the token.
  const audit = {
    name: "npm audit",
    origin: ORIGIN,
    hosts: [hostOfUrl(url)],
    methods: ["POST"],
    paths: [AUDIT],
    standIn,
  };
  return {
    ...found,
    credentials: [...found.credentials, audit],
    env: { [variable]: basic ? Buffer.from(basic.with(standIn).join(":")).toString("base64") : standIn },
    homeLines: [[NPMRC, `${auth.prefix}:${basic ? "_auth" : "_authToken"}=\${${variable}}`]],
  };
}

function configuredAuths(settings: Map<string, string>): Auth[] {
  const prefixes = [...settings.keys()].flatMap(
    (key) => /^(\/\/\S+):(_authToken|_auth|_password)$/.exec(key)?.[1] ?? [],
  );
  return [...new Set(prefixes)].flatMap((prefix): Auth[] => {
    const [token, auth, user, password] = ["_authToken", "_auth", "username", "_password"].map((key) =>
      settings.get(`${prefix}:${key}`),
    );
    const decode = (text: string): string => Buffer.from(text, "base64").toString();
    if (token) return [{ prefix, token }];
    const [, name = "", secret = ""] = /^([^:]*):?(.*)$/s.exec(decode(auth ?? "")) ?? [];
    if (auth) return [{ prefix, login: [name, secret] }];
    return user && password ? [{ prefix, login: [user, decode(password)] }] : [];
  });
}

function authInUrl(url: URL): Auth[] {
  const login = loginInUrl(url);
  return login ? [{ prefix: `//${url.host}${url.pathname.replace(/\/?$/, "/")}`, login }] : [];
}

/** npm prints no secret, so its files are read here. A value that names an unset variable is left out. */
function readNpmSettings(input: ProbeInput, config: Record<string, unknown>): Map<string, string> {
  const { env } = input.site;
  const expand = (text: string): string => text.replace(/\$\{(\w+)\??\}/g, (whole, name) => env[name] ?? whole);
  const inFiles = [config.globalconfig, config.userconfig]
    .flatMap((file) => (typeof file === "string" ? readSettings(input, file).split(/\r?\n/) : []))
    .flatMap((line): [string, string][] => {
      const [, key, , quoted, bare] = /^\s*([^\s;#=]+)\s*=\s*(?:(["'])(.*)\2|([^;#]*))/.exec(line) ?? [];
      return key ? [[expand(key), expand(quoted ?? bare?.trim() ?? "")]] : [];
    });
  const inVariables = Object.entries(env).flatMap(([name, value = ""]): [string, string][] => {
    const key = /^npm_config_(.+)/i.exec(name)?.[1];
    return key ? [[key.startsWith("//") ? key : key.toLowerCase(), value]] : [];
  });
  return new Map([...inFiles, ...inVariables].filter(([, value]) => value && !/\$\{\w+\??\}/.test(value)));
}
