import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { MAX_ARCHIVE_BYTES, parseJson, verify } from "./http.ts";
import { OciClient } from "./oci-client.ts";
import { thisPlatform } from "./platform.ts";
import type { OciReference } from "./reference.ts";
import { badArtifact, type Download, noSuchArtifact, type Origin } from "./store.ts";
import { unpack } from "./unpack.ts";
import { highestVersion } from "./versions.ts";

const MANIFEST_TYPES = [
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.oci.image.index.v1+json",
  "application/vnd.docker.distribution.manifest.list.v2+json",
].join(", ");
const MAX_TAG_PAGES = 100;
const MAX_NESTED_INDEXES = 4;

const descriptor = z.object({
  digest: z.string().regex(/^sha256:[\da-f]{64}$/),
  size: z.int().min(0),
  platform: z.object({ os: z.string(), architecture: z.string() }).nullish(),
});
/** An index has `manifests` in the place of `layers`. */
const manifestSchema = z.object({ layers: z.array(descriptor).default([]), manifests: z.array(descriptor).optional() });
const tagList = z.object({ tags: z.array(z.string()).nullish() });

type Descriptor = z.output<typeof descriptor>;

/** Pulls a single-layer artifact. Nothing is unpacked before its digest is verified. */
export async function pullArtifact(reference: OciReference, download: Download): Promise<Origin> {
  const { source } = reference;
  const client = new OciClient(reference, download);
  download.progress(`Resolving ${source}:${reference.tag}`);
  const tag = reference.tag === "latest" ? (highestVersion(await listTags(client, source)) ?? "latest") : reference.tag;
  const { digest, layers } = await readManifest(client, tag, `${source}:${tag}`);
  const [layer] = layers;
  if (!layer || layers.length > 1) throw badArtifact(`it has ${layers.length} layers, and a toolbox has one`);
  if (layer.size > MAX_ARCHIVE_BYTES) throw badArtifact("its layer is larger than 256 MiB");
  const blob = await client.get(`blobs/${layer.digest}`, `the layer of ${source}:${tag}`);
  const archive = await client.http.readArchive(blob, tag, layer.size);
  download.progress(`Verified ${verify(archive, layer.digest, "layer")}`);
  await unpack(archive, download);
  return { source, tag, digest };
}

/** Follows an index to this platform's manifest. `digest` stays the index's, which is the one that publishers give. */
async function readManifest(
  client: OciClient,
  tag: string,
  what: string,
  depth = 0,
): Promise<{ digest: string; layers: Descriptor[] }> {
  const response = await client.get(`manifests/${tag}`, what, MANIFEST_TYPES);
  const body = await client.http.read(response);
  const digest = verify(
    body,
    tag.startsWith("sha256:") ? tag : response.headers.get("docker-content-digest"),
    "manifest",
  );
  const { layers, manifests } = parseJson(body, manifestSchema, "manifest");
  if (!manifests) return { digest, layers };
  if (depth === MAX_NESTED_INDEXES) throw badArtifact(`it nests more than ${MAX_NESTED_INDEXES} indexes`);
  return { ...(await readManifest(client, choose(manifests, what).digest, what, depth + 1)), digest };
}

/** The first for this platform, as the image specification asks, or else the first for any. */
function choose(manifests: Descriptor[], what: string): Descriptor {
  const nameOf = ({ platform }: Pick<Descriptor, "platform">): string =>
    platform ? `${platform.os}/${platform.architecture}` : "";
  const here = nameOf({ platform: thisPlatform() });
  const chosen = manifests.find((each) => nameOf(each) === here) ?? manifests.find(({ platform }) => !platform);
  if (chosen) return chosen;
  // Attestations are listed under unknown/unknown.
  const offered = manifests.map(nameOf).filter((name) => name !== "unknown/unknown");
  throw noSuchArtifact(
    `${what} for ${here}`,
    `Its index has ${offered.join(", ").slice(0, 1000) || "no platform"}. Tell its publisher.`,
  );
}

/** A registry need not list its tags. */
async function listTags(client: OciClient, source: string): Promise<string[]> {
  const tags: string[] = [];
  let query: string | undefined = "";
  for (let page = 0; query !== undefined && page < MAX_TAG_PAGES; page++) {
    const response: Response | undefined = await client.get(`tags/list${query}`, source).catch((error) => {
      if (page > 0 || !(error instanceof ToolcribError && error.code === "NOT_FOUND")) throw error;
      return undefined;
    });
    if (!response) break;
    tags.push(...(parseJson(await client.http.read(response), tagList, "list of tags").tags ?? []));
    query = /<[^>?]*(\?[^>]*)>;\s*rel="?next/.exec(response.headers.get("link") ?? "")?.[1];
  }
  return tags;
}
