import { existsSync } from "node:fs";
import { ToolcribError } from "../../kit/index.ts";
import { type Settings, spawnGit } from "./program.ts";
import type { Repository } from "./repository.ts";

/** Keys that decide which machine a request reaches, and how that machine is checked. */
const STEERING =
  /^(?:http\.(?:.*\.)?(proxy\w*|ssl\w+|schannel\w+|pinnedpubkey|curloptresolve|followredirects)|remote\..*\.(proxy\w*))$/s;
/** Keys by which the user's own configuration sends a credential with every request. */
const SENDS_CREDENTIAL = /^(http\.(.*\.)?(extraheader|cookiefile|sslcert|emptyauth)|url\..*@.*\.(push)?insteadof)$/s;
const BUNDLES = ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

export interface Connection {
  /** The repository's own keys that steer a connection, with those of its includes. */
  keys: string[];
  /** The user's credential goes out before the server asks for one. */
  eager: boolean;
  /** Gives each of `keys` the value that it would have without the repository. Throws where git cannot be told so. */
  undo(): Promise<Settings>;
}

export async function connectionOf(git: Repository, url: string): Promise<Connection | undefined> {
  if (!/^https?:/i.test(url)) return undefined;
  // Read anew, since a remote that was just added can bring an include to life.
  const listed = await git.output(["config", "-z", "--show-scope", "--list"], { plain: true });
  const entries = [...listed.matchAll(/(\w+)\0([^\n\0]*)(?:\n([^\0]*))?\0/g)].map(([, scope, key = "", value]) => ({
    isUsers: scope === "global" || scope === "system",
    setting: [key, value ?? "true"] as Settings[number],
  }));
  const users = entries.filter(({ isUsers }) => isUsers).map(({ setting }) => setting);
  const own = entries.filter(({ isUsers, setting }) => !isUsers && STEERING.test(setting[0]));
  const keys = [...new Set(own.map(({ setting }) => setting[0]))];
  if (keys.length === 0) return undefined;
  const eager = users.some(([key]) => SENDS_CREDENTIAL.test(key));
  return { keys, eager, undo: () => undo(git, url, keys, users) };
}

/** Git prefers the key with the closest URL, whatever its file, so each one is overridden under its own name. */
async function undo(git: Repository, url: string, keys: string[], users: Settings): Promise<Settings> {
  const matched = await matchUrl(git, url, users);
  const settings: Settings = [];
  for (const key of keys) {
    // Git LFS sends the same credential to other paths on the server, so a key for any of them counts.
    const forServer = key.replace(/^(http\.\w+:\/\/)(?:[^/]*@)?([^/]*).*(\.\w+)$/s, "$1$2$3");
    if (key.startsWith("http.") && (await matchUrl(git, url, [[forServer, ""]])).size === 0) continue;
    const name = key.slice(key.lastIndexOf(".") + 1);
    const ofRemote = key.startsWith("remote.") ? users.findLast(([other]) => other === key)?.[1] : undefined;
    const value = ofRemote ?? matched.get(`http.${name}`) ?? defaultOf(name, url);
    if (value === undefined) {
      throw new ToolcribError(
        "DENIED",
        `The repository sets http.${name}, which may not apply to a transfer with the user's credential. Ask the user to move it to their global git configuration.`,
      );
    }
    // This one is a list, which an empty value clears.
    if (name === "curloptresolve") settings.push([key, ""]);
    settings.push([key, value]);
  }
  return settings;
}

/** What these settings alone give a URL, by git's own matching. */
async function matchUrl(git: Repository, url: string, settings: Settings): Promise<Map<string, string>> {
  const { stdout } = await spawnGit(git.context, ["config", "-z", "--get-urlmatch", "http", url], {
    cwd: "/",
    env: { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1", GIT_DIR: "/dev/null", HOME: "/dev/null" },
    settings: settings.filter(([key]) => key.startsWith("http.")),
  });
  const records = stdout.toString().matchAll(/([^\n\0]+)\n([^\0]*)\0/g);
  return new Map([...records].map(([, key = "", value = ""]) => [key, value]));
}

function defaultOf(name: string, url: string): string | undefined {
  const { env } = process;
  const proxy = /^https/i.test(url) ? (env.https_proxy ?? env.HTTPS_PROXY) : env.http_proxy;
  const defaults: Record<string, string | undefined> = {
    proxy: proxy ?? env.all_proxy ?? env.ALL_PROXY ?? "",
    proxyauthmethod: "anyauth",
    sslverify: "true",
    sslversion: "",
    sslcipherlist: "",
    ssltry: "false",
    sslcainfo: env.GIT_SSL_CAINFO ?? BUNDLES.find(existsSync),
    sslcapath: env.GIT_SSL_CAPATH ?? "/etc/ssl/certs",
    curloptresolve: "",
    followredirects: "initial",
  };
  return defaults[name];
}
