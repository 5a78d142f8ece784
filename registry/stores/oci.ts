import { createHash } from "node:crypto";
import { z } from "zod";
import { OciClient, parseJson } from "./oci-client.ts";
import type { OciReference } from "./reference.ts";
import { badArtifact, type Download, type Origin } from "./store.ts";
import { unpack } from "./unpack.ts";
import { highestVersion } from "./versions.ts";

const MANIFEST_TYPES = [
  "application/vnd.oci.image.manifest.v1+json",
  "application/vnd.docker.distribution.manifest.v2+json",
  "application/vnd.oci.image.index.v1+json",
].join(", ");
const MAX_LAYER_BYTES = 256 * 1024 * 1024;
const MAX_TAG_PAGES = 100;

const manifestSchema = z.object({
  layers: z.array(z.object({ digest: z.string().regex(/^sha256:[\da-f]{64}$/), size: z.int().min(0) })).default([]),
});
const tagList = z.object({ tags: z.array(z.string()).nullish() });

/** Pulls a single-layer artifact. Nothing is unpacked before its digest is verified. */
export async function pullArtifact(reference: OciReference, download: Download): Promise<Origin> {
  const { source } = reference;
  const client = new OciClient(reference, download);
  download.progress(`Resolving ${source}:${reference.tag}`);
  const tag = reference.tag === "latest" ? (highestVersion(await listTags(client, source)) ?? "latest") : reference.tag;
  const response = await client.get(`manifests/${tag}`, `${source}:${tag}`, MANIFEST_TYPES);
  const manifest = await client.read(response);
  const expected = tag.startsWith("sha256:") ? tag : response.headers.get("docker-content-digest");
  const digest = verify(manifest, expected, "manifest");
  const { layers } = parseJson(manifest, manifestSchema, "manifest");
  const [layer] = layers;
  if (!layer || layers.length > 1) throw badArtifact(`it has ${layers.length} layers, and a toolbox has one`);
  if (layer.size > MAX_LAYER_BYTES) throw badArtifact("its layer is larger than 256 MiB");
  let shown = -1;
  const blob = await client.get(`blobs/${layer.digest}`, `the layer of ${source}:${tag}`);
  const archive = await client.read(blob, layer.size, (count) => {
    const tenths = Math.floor((10 * count) / layer.size);
    if (tenths > shown) download.progress(`Downloading ${tag}: ${tenths * 10}% of ${layer.size} bytes`);
    shown = tenths;
  });
  download.progress(`Verified ${verify(archive, layer.digest, "layer")}`);
  await unpack(archive, download);
  return { source, tag, digest };
}

async function listTags(client: OciClient, source: string): Promise<string[]> {
  const tags: string[] = [];
  let query: string | undefined = "";
  for (let page = 0; query !== undefined && page < MAX_TAG_PAGES; page++) {
    const response = await client.get(`tags/list${query}`, source);
    tags.push(...(parseJson(await client.read(response), tagList, "list of tags").tags ?? []));
    query = /<[^>?]*(\?[^>]*)>;\s*rel="?next/.exec(response.headers.get("link") ?? "")?.[1];
  }
  return tags;
}

function verify(bytes: Buffer, expected: string | null, what: string): string {
  const digest = `sha256:${createHash("sha256").update(bytes).digest("hex")}`;
  if (expected && digest !== expected) throw badArtifact(`its ${what} has the digest ${digest}, not ${expected}`);
  return digest;
}
