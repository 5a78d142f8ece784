import parse from "semver/functions/parse.js";

/** The highest semver among tags. A prerelease counts only when there is no release. */
export function highestVersion(tags: string[]): string | undefined {
  const versions = tags.flatMap((tag) => parse(tag) ?? []);
  const releases = versions.filter(({ prerelease }) => prerelease.length === 0);
  return (releases.length > 0 ? releases : versions).sort((a, b) => b.compare(a))[0]?.raw;
}
