import { withoutCredentials } from "../../../text/url-credentials.ts";
import { type Preview, z } from "../../kit/index.ts";
import type { Repository } from "./repository.ts";

export interface PushedRef {
  target: string;
  /** What the ref will point at. Unset for a deletion. */
  hash?: string;
  /** Where the remote's ref is believed to be. */
  known?: string;
  forced: boolean;
}

/** All that decides what a push does. */
export interface PlannedPush {
  remote: string;
  urls: string[];
  refs: PushedRef[];
  /** Sent where the remote lacks them. */
  tags: PushedRef[];
}

export const pushFacts = z.object({
  remote: z.string(),
  url: z.string(),
  branch: z.string().optional(),
  tag: z.string().optional(),
  hash: z.string().optional(),
  force: z.boolean(),
  delete: z.boolean(),
  dry_run: z.boolean(),
  no_verify: z.boolean(),
});

const MAX_LISTED = 20;
const MAX_LINE = 120;

export async function previewPush(
  git: Repository,
  { remote, urls, refs, tags }: PlannedPush,
  { dry_run = false, no_verify = false }: { dry_run?: boolean; no_verify?: boolean },
): Promise<Preview> {
  const shownUrls = urls.map(withoutCredentials);
  const names = [...refs.map(({ target }) => shortName(target)), ...(tags.length > 0 ? ["tags"] : [])].join(", ");
  const isForced = refs.some(({ forced, hash }) => forced && hash);
  const verb = dry_run ? "Try a push (dry run) of" : isForced ? "Force-push" : "Push";
  const lines = [`${verb} ${names || "nothing"} to ${shownUrls.join(" and ")} (${remote}), from ${git.layout.top}`];
  for (const ref of refs) lines.push(...(await describeRef(git, remote, ref)));
  if (tags.length > 0) {
    const listed = tags.slice(0, MAX_LISTED).map(({ target }) => shortName(target));
    const sent = [...tags.map(({ hash }) => hash), ...refs.flatMap(({ hash }) => (hash ? `^${hash}` : []))];
    lines.push(`Tags, where the remote lacks them: ${[...listed, ...more(tags.length)].join(", ")}`);
    lines.push(...(await listCommits(git, "They add", [`--not`, `--remotes=${remote}`], sent.join("\n"))));
  }
  const facts = shownUrls.flatMap((url) =>
    [...refs, ...tags].map(({ target, hash, forced }): z.output<typeof pushFacts> => {
      const [, branch, tag] = /^refs\/(?:heads\/(.*)|tags\/(.*))/.exec(target) ?? [];
      return { remote, url, branch, tag, hash, force: forced, delete: !hash, dry_run, no_verify };
    }),
  );
  return { text: lines.join("\n"), facts };
}

async function describeRef(git: Repository, remote: string, ref: PushedRef): Promise<string[]> {
  const { target, hash, known, forced } = ref;
  const name = target.replace(/^refs\/heads\//, "Branch ").replace(/^refs\/tags\//, "Tag ");
  const from = known ? `from ${known.slice(0, 12)} (as last seen) ` : "";
  if (!hash) return [`${name} is DELETED on the remote.${known ? ` It was last seen at ${known.slice(0, 12)}.` : ""}`];
  return [
    `${name} goes ${from}to ${hash.slice(0, 12)}, ${forced ? "FORCED" : "without force"}.`,
    ...(await listCommits(git, "It gains", [hash, "--not", known ?? `--remotes=${remote}`])),
    ...(forced && known ? await listCommits(git, "It LOSES", [known, "--not", hash]) : []),
  ];
}

async function listCommits(git: Repository, verb: string, range: string[], input?: string): Promise<string[]> {
  // A push sends the real commits, whatever stands in for them here.
  const options = { env: { GIT_NO_REPLACE_OBJECTS: "1" }, input };
  const walk = [...(input ? ["--stdin"] : []), ...range, "--"];
  const count = Number(await git.output(["rev-list", "--count", ...walk], options));
  if (count === 0) return [];
  const listed = await git.output(["rev-list", "--oneline", `--max-count=${MAX_LISTED}`, ...walk], options);
  const lines = [...listed.trimEnd().split("\n"), ...more(count)];
  return [
    `  ${verb} ${count} ${count === 1 ? "commit" : "commits"}:`,
    ...lines.map((line) => `    ${line.slice(0, MAX_LINE).toWellFormed()}`),
  ];
}

function more(count: number): string[] {
  return count > MAX_LISTED ? [`and ${count - MAX_LISTED} more`] : [];
}

function shortName(ref: string): string {
  return ref.replace(/^refs\/(heads|tags)\//, "");
}
