import { z } from "zod";
import { fitOf, type Platform } from "./platform.ts";
import { badArtifact, noSuchArtifact } from "./store.ts";

export const asset = z.object({
  name: z.string(),
  size: z.int().min(0),
  url: z.string().optional(),
  browser_download_url: z.string().optional(),
  /** GitHub's own. Older assets have none. */
  digest: z.string().nullish(),
});

export type Asset = z.output<typeof asset>;

const ARCHIVE = /\.(tar\.gz|tgz|tar)$/i;
const CHECKSUM_LIST = /(^|[._-])(checksums?|sha256sums?|shasums(256)?)(\.txt|\.sha256)?$/i;
const MAX_CHECKSUM_FILES = 5;

/** The one archive that fits best. `project` is the repository's name, and `what` names the release in an error. */
export function chooseArchive(assets: Asset[], project: string, platform: Platform, what: string): Asset {
  const rank = ({ name }: Asset): number => {
    // The project's own name may hold a word such as arm.
    const isOwn = name.toLowerCase().startsWith(project.toLowerCase());
    const fit = ARCHIVE.test(name) ? fitOf(isOwn ? name.slice(project.length) : name, platform) : 0;
    return fit && fit + (isOwn ? 0.5 : 0);
  };
  const top = Math.max(...assets.map(rank));
  const best = assets.filter((each) => top > 0 && rank(each) === top);
  const names = (some: Asset[]): string =>
    some
      .map(({ name }) => name)
      .join(", ")
      .slice(0, 1000);
  const here = `${platform.os}/${platform.architecture}`;
  if (best.length > 1) throw badArtifact(`several of its archives fit ${here}: ${names(best)}`);
  if (best[0]) return best[0];
  throw noSuchArtifact(
    `a tar or tar.gz archive for ${here} in ${what}`,
    `It has ${names(assets) || "no assets"}. Tell its publisher.`,
  );
}

export function checksumFilesFor(archive: Asset, assets: Asset[]): Asset[] {
  const own = assets.filter((file) => isOwnChecksum(file, archive));
  return [...own, ...assets.filter(({ name }) => CHECKSUM_LIST.test(name))].slice(0, MAX_CHECKSUM_FILES);
}

/** Reads the lines of `sha256sum`, plain or with `--tag`. A file that is named after the archive may hold the digest alone. */
export function digestIn(text: string, file: Asset, archive: Asset): string[] {
  return text.split(/\r?\n/).flatMap((line) => {
    const plain = line.trim().replace(/^SHA256 \((.*)\) = (\w+)$/, "$2 $1");
    const [, hex, name] = /^(?:sha256:)?([\da-f]{64})(?:\s+\*?(?:.*\/)?(.+))?$/i.exec(plain) ?? [];
    const isFor = name === undefined ? isOwnChecksum(file, archive) : name === archive.name;
    return hex && isFor ? [`sha256:${hex.toLowerCase()}`] : [];
  });
}

function isOwnChecksum({ name }: Asset, archive: Asset): boolean {
  const stem = /^(.*)\.sha256(sum)?(\.txt)?$/i.exec(name)?.[1];
  return stem === archive.name || stem === archive.name.replace(ARCHIVE, "");
}
