import { join } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { entriesOf } from "../links.ts";
import { LAUNCH_KEYS, manifestSchema } from "../manifest.ts";
import type { Site } from "../site.ts";
import { manifestIn } from "../sources.ts";
import { readYamlFile } from "../yaml-file.ts";
import { copyFolder } from "./folder.ts";
import { pullRelease } from "./github.ts";
import { buildFlake } from "./nix.ts";
import { pullArtifact } from "./oci.ts";
import type { Reference } from "./reference.ts";
import { isActive, keptVersions, newVersionFolder, type Version } from "./shelf.ts";
import { badArtifact, type Download, type Origin } from "./store.ts";
import { highestVersion } from "./versions.ts";

export interface ObtainOptions extends Omit<Download, "destination"> {
  offline?: boolean;
  /** Asks the store even when a version is kept. */
  update?: boolean;
}

/** A version that is ready to activate, and how to take back its download. */
export async function obtain(reference: Reference, options: ObtainOptions): Promise<Version & { discard?(): void }> {
  const { site, offline, update } = options;
  const prefersKept = "tag" in reference ? !update : reference.store === "nix" && offline;
  const kept = prefersKept ? findKept(site, reference) : undefined;
  if (kept) return kept;
  if (offline && reference.store !== "folder") {
    throw new ToolcribError(
      "NOT_FOUND",
      `No installed version of ${reference.source} fits, and --offline asks no store. Run it again without --offline.`,
    );
  }
  const { folder, discard } = newVersionFolder(site);
  try {
    const destination = join(folder, "files");
    const origin = await download(reference, { ...options, destination });
    return { folder, origin, discard, ...identify(destination, reference.source) };
  } catch (error) {
    discard();
    throw error;
  }
}

function findKept(site: Site, reference: Reference): Version | undefined {
  const versions = keptVersions(site).filter(({ origin }) => origin.source === reference.source);
  if (!("tag" in reference)) return versions[0];
  const highest = highestVersion(versions.flatMap(({ origin }) => origin.tag ?? []));
  const tag = reference.tag === "latest" ? (highest ?? "latest") : reference.tag;
  const exact = versions.find(({ origin }) => origin.tag === tag || origin.digest === tag);
  if (exact || reference.store === "oci") return exact;
  // A release has a tag of its own, whatever it was asked for by.
  if (tag === "latest") return versions.find((version) => isActive(site, version)) ?? versions[0];
  return versions.find(({ origin }) => origin.tag === `v${tag}`);
}

async function download(reference: Reference, target: Download): Promise<Origin> {
  const { source } = reference;
  if (reference.store === "oci") return pullArtifact(reference, target);
  if (reference.store === "github") return pullRelease(reference, target);
  if (reference.store === "nix") return { source, store_path: await buildFlake(reference.installable, target) };
  await copyFolder(source, target);
  return { source };
}

/** The manifest is at the top, or in the only folder there. */
function identify(files: string, source: string): Pick<Version, "name" | "root"> {
  const [only, second] = entriesOf(files);
  const root = only && !second && !manifestIn(files) ? join(files, only) : files;
  const file = manifestIn(root);
  if (!file) throw badArtifact("it has no toolbox.yaml at its top");
  try {
    const { value } = readYamlFile(file, manifestSchema);
    if (LAUNCH_KEYS.some((key) => value[key])) return { name: value.name, root };
  } catch (thrown) {
    const { code, message } = ToolcribError.from(thrown);
    throw new ToolcribError(
      code,
      message.replaceAll(files, () => source),
    );
  }
  throw badArtifact(`its manifest is only an overlay, with none of ${LAUNCH_KEYS.join(", ")}`);
}
