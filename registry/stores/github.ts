import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { LOOPBACK, MAX_ARCHIVE_BYTES, parseJson, StoreHttp, verify } from "./http.ts";
import { thisPlatform } from "./platform.ts";
import type { GitHubReference } from "./reference.ts";
import { type Asset, asset, checksumFilesFor, chooseArchive, digestIn } from "./release-assets.ts";
import { badArtifact, type Download, noSuchArtifact, type Origin, unreachable } from "./store.ts";
import { unpack } from "./unpack.ts";
import { highestVersion } from "./versions.ts";

const release = z.object({ tag_name: z.string(), draft: z.boolean().optional(), assets: z.array(asset) });

type Release = z.output<typeof release>;

/** Takes a release's archive for this platform. Nothing is unpacked before every digest that it publishes is verified. */
export async function pullRelease(reference: GitHubReference, download: Download): Promise<Origin> {
  const { source, repository } = reference;
  const client = new GitHubClient(reference, download);
  download.progress(`Resolving ${source}@${reference.tag}`);
  const { tag_name: tag, assets } = await findRelease(client, reference);
  const chosen = chooseArchive(assets, repository.replace(/.*\//, ""), thisPlatform(), `${source}@${tag}`);
  if (chosen.size > MAX_ARCHIVE_BYTES) throw badArtifact(`${chosen.name} is larger than 256 MiB`);
  const published = chosen.digest?.startsWith("sha256:") ? [chosen.digest] : [];
  for (const file of checksumFilesFor(chosen, assets)) {
    const text = String(await client.http.read(await client.open(file)));
    published.push(...digestIn(text, file, chosen));
  }
  if (published.length === 0)
    throw badArtifact(`the release publishes no SHA-256 digest of ${chosen.name}, on the asset or in a checksums file`);
  const archive = await client.http.readArchive(await client.open(chosen), chosen.name, chosen.size);
  const [digest] = [...new Set(published)].map((expected) => verify(archive, expected, "archive"));
  download.progress(`Verified ${digest}`);
  await unpack(archive, download);
  return { source, tag, digest };
}

async function findRelease(client: GitHubClient, { source, tag }: GitHubReference): Promise<Release> {
  const byTag = (name: string): Promise<Release | undefined> =>
    client.json(`releases/tags/${encodeURIComponent(name)}`, release);
  const found =
    tag === "latest"
      ? ((await client.json("releases/latest", release)) ?? (await highestPrerelease(client)))
      : ((await byTag(tag)) ?? (/^\d/.test(tag) ? await byTag(`v${tag}`) : undefined));
  if (found) return found;
  throw noSuchArtifact(`${source}@${tag}`, "Check the repository and the tag. A private one needs GH_TOKEN.");
}

/** GitHub's latest release is never a prerelease. */
async function highestPrerelease(client: GitHubClient): Promise<Release | undefined> {
  const published = (await client.json("releases?per_page=20", z.array(release)))?.filter(({ draft }) => !draft) ?? [];
  const highest = highestVersion(published.map(({ tag_name }) => tag_name));
  return published.find(({ tag_name }) => tag_name === highest) ?? published[0];
}

class GitHubClient {
  readonly http: StoreHttp;
  private readonly reference: GitHubReference;
  private readonly api: URL;
  private readonly authorization?: string;

  constructor(reference: GitHubReference, download: Download) {
    const { GITHUB_API_URL, GH_TOKEN, GITHUB_TOKEN } = download.site.env;
    const api = `${(GITHUB_API_URL || "https://api.github.com").replace(/\/+$/, "")}/`;
    if (!isPrivate(api))
      throw new ToolcribError("INVALID_ARGUMENT", "GITHUB_API_URL must be an https:// URL. Correct it, or unset it.");
    const token = GH_TOKEN || GITHUB_TOKEN;
    this.reference = reference;
    this.api = new URL(api);
    this.http = new StoreHttp(this.api.host, download);
    this.authorization = token ? `Bearer ${token}` : undefined;
  }

  /** `path` starts below the repository. Nothing when it is not there. */
  async json<Schema extends z.ZodType>(path: string, schema: Schema): Promise<z.output<Schema> | undefined> {
    const response = await this.get(
      `${this.api}repos/${this.reference.repository}/${path}`,
      "application/vnd.github+json",
    );
    return response && parseJson(await this.http.read(response), schema, "release");
  }

  /** A private repository's assets come only through the API, and a download from elsewhere spends none of its quota. */
  async open({ name, url, browser_download_url }: Asset): Promise<Response> {
    const address = (this.authorization ? url : browser_download_url) ?? url ?? browser_download_url ?? "";
    const response = await this.get(address, "application/octet-stream");
    if (response) return response;
    throw noSuchArtifact(`${name} of ${this.reference.source}`, "Tell its publisher.");
  }

  private async get(url: string, accept: string): Promise<Response | undefined> {
    if (!isPrivate(url)) throw badArtifact("it is not served over HTTPS");
    const response = await this.http.get(
      url,
      accept,
      new URL(url).origin === this.api.origin ? this.authorization : undefined,
    );
    if (response.ok && isPrivate(response.url)) return response;
    await response.body?.cancel();
    if (response.ok) throw badArtifact("it is not served over HTTPS");
    if (response.status === 404) return undefined;
    if (response.status !== 401 && response.status !== 403)
      throw unreachable(this.api.host, `it answered HTTP ${response.status}`);
    throw new ToolcribError(
      "DENIED",
      `Access to ${this.reference.source} is denied. Set GH_TOKEN to a token that can read it.`,
    );
  }
}

/** Whether nobody on the way can read or change what is sent. */
function isPrivate(address: string): boolean {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  return url?.protocol === "https:" || (url?.protocol === "http:" && LOOPBACK.test(url.host));
}
