import { nameOf } from "./hosts.ts";

export interface Address {
  /** Without a port. Unset where the text names no host. */
  host?: string;
  /** OWNER/REPO. */
  repository: string;
}

const NAME = String.raw`(?!\.\.?(?![\w.-]))[\w.-]+`;
const REPOSITORY = `(${NAME}/${NAME})`;
const SCHEME = String.raw`(?:https?|ssh|git|git\+ssh|ssh\+git)`;
const URL_FORM = new RegExp(String.raw`^${SCHEME}://(?:[^/?#\\]*@)?([\w.-]+)(?::\d+)?/${REPOSITORY}(?:[/?#]|$)`, "i");
const SCP_FORM = new RegExp(String.raw`^(?:[^/:]+@)?([\w.-]+):/?${REPOSITORY}/?$`);
const SHORT_FORM = new RegExp(String.raw`^(?:([\w.-]+)(?::\d+)?/)?${REPOSITORY}$`);

/** The repository in a remote's URL, or in the URL of one of its pages. */
export function parseUrl(url: string): Address | undefined {
  // A server resolves such a step, so the URL would name one repository and reach another.
  if (/\/(\.|%2e){2}(\/|$)/i.test(url)) return undefined;
  const [, host, repository] = URL_FORM.exec(url) ?? SCP_FORM.exec(url) ?? [];
  return host && repository ? { host: plainHost(host), repository: repository.replace(/\.git$/, "") } : undefined;
}

/** What `--repo` takes: [HOST/]OWNER/REPO, or a URL. */
export function parseAddress(text: string): Address | undefined {
  const [, host, repository] = SHORT_FORM.exec(text) ?? [];
  return repository ? { host: host && plainHost(host), repository } : parseUrl(text);
}

function plainHost(host: string): string {
  return nameOf(host).replace(/^(www|ssh)\.(?=github\.com$)/, "");
}
