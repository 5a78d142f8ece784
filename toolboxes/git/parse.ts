import { z } from "../kit/index.ts";

export const statusFile = z.object({
  path: z.string(),
  index: z.string(),
  worktree: z.string(),
  from: z.string().optional(),
});
export const changedFile = z.object({
  path: z.string(),
  from: z.string().optional(),
  added: z.int(),
  deleted: z.int(),
  binary: z.boolean().optional(),
});
export const commit = z.object({
  hash: z.string(),
  subject: z.string(),
  author: z.string(),
  email: z.string(),
  date: z.string(),
  body: z.string().optional(),
  reflog: z.string().optional(),
});
export const blamedLine = z.object({
  line: z.int(),
  hash: z.string(),
  author: z.string(),
  date: z.string(),
  text: z.string(),
});

export const COMMIT_FORMAT = "--format=%H%x00%s%x00%an%x00%ae%x00%aI%x00%b%x00%gd %gs";
/** With the whole message, as it is stored, in the place of the body. */
export const LOG_FORMAT = COMMIT_FORMAT.replace("%b", "%B");

/** `status --porcelain=v2 --branch -z`. An unchanged side is a space, as in the short format. */
export function parseStatus(output: string): { headers: Record<string, string>; files: z.output<typeof statusFile>[] } {
  const headers: Record<string, string> = {};
  const files: z.output<typeof statusFile>[] = [];
  const records = output.split("\0").values();
  for (const record of records) {
    const words = record.split(" ");
    const [kind = "", code = ""] = words;
    const fieldsBeforePath = { "1": 8, "2": 9, u: 10 }[kind];
    if (kind === "#") headers[code] = words.slice(2).join(" ");
    else if (kind === "?") files.push({ path: record.slice(2), index: "?", worktree: "?" });
    else if (fieldsBeforePath) {
      const [index = " ", worktree = " "] = code.replaceAll(".", " ");
      files.push({
        path: words.slice(fieldsBeforePath).join(" "),
        index,
        worktree,
        ...(kind === "2" && { from: records.next().value }),
      });
    }
  }
  return { headers, files };
}

/** `--numstat -z`. Git lists a file that is in conflict twice, first with no counts. */
export function parseNumstat(output: string): z.output<typeof changedFile>[] {
  const records = output.matchAll(/(\d+|-)\t(\d+|-)\t(?:\0([^\0]+)\0)?([^\0]+)\0/g);
  const files = [...records].map(([, added, deleted, from, path = ""]) => ({
    path,
    ...(from && { from }),
    added: Number(added) || 0,
    deleted: Number(deleted) || 0,
    ...(added === "-" && { binary: true }),
  }));
  return files.filter(({ path }, index) => path !== files[index + 1]?.path);
}

/** `log -z` with COMMIT_FORMAT or LOG_FORMAT. */
export function parseCommits(output: string): z.output<typeof commit>[] {
  const fields = output.split("\0");
  return Array.from({ length: Math.floor(fields.length / 7) }, (_, index) => {
    const [hash = "", subject = "", author = "", email = "", date = "", body = "", reflog = ""] = fields.slice(
      index * 7,
      index * 7 + 7,
    );
    return { hash, subject, author, email, date, body, reflog: reflog.trim() || undefined };
  });
}

/** `blame --line-porcelain`: a line of hash and numbers, one line for each header, then a tab and the text. */
export function parseBlame(output: string): z.output<typeof blamedLine>[] {
  const records = output.matchAll(/([0-9a-f]{40,}) \d+ (\d+)[^\n]*((?:\n[^\t\n][^\n]*)*)\n\t([^\n]*)/g);
  return [...records].map(([, hash = "", line, headers = "", text = ""]) => {
    const header = (name: string): string => headers.split(`\n${name} `)[1]?.split("\n")[0] ?? "";
    const date = dayOf(Number(header("author-time")), Number(header("author-tz")));
    return { line: Number(line), hash, author: header("author"), date, text };
  });
}

/** The day where the author was, as in git log. `zone` is as git writes it: -130 is an hour and a half west. */
function dayOf(seconds: number, zone: number): string {
  const minutes = Math.trunc(zone / 100) * 60 + (zone % 100) || 0;
  return new Date((seconds + minutes * 60) * 1000).toJSON()?.slice(0, 10) ?? "";
}

export function showFile({ path, from }: { path: string; from?: string }): string {
  return from ? `${showPath(from)} -> ${showPath(path)}` : showPath(path);
}

/** A name as text. One that could be misread is quoted as JSON, which is how it goes back into a call. */
export function showPath(path: string): string {
  return /^\s|\s$|[\p{Cc}"]| -> /u.test(path) ? JSON.stringify(path) : path;
}
