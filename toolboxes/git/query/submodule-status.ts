import { join, relative } from "node:path";
import { bytesOf, type Captured } from "../../kit/index.ts";
import type { Repository } from "../repository/repository.ts";
import type { Query } from "./check.ts";
import { openSubmodule } from "./dirty-submodules.ts";
import { maskVariables } from "./settings.ts";

/** Git tries these in turn for a commit's name. */
const NAMINGS = [[], ["--tags"], ["--contains"], ["--all", "--always"]];

/** What `git submodule status` prints. Git is never let into a submodule, so each is opened like any other repository. */
export async function submoduleStatus(git: Repository, query: Query): Promise<Captured> {
  const paths = query.operands.length > 0 ? ["--error-unmatch", "--", ...query.operands] : ["--", ...git.pathspecs()];
  const listed = await listIndex(git, paths);
  if (listed.exit_code !== 0) return { ...listed, stdout: Buffer.alloc(0) };
  return { ...listed, stdout: bytesOf((await linesOf(git, listed, query, git.folder)).join("")) };
}

function listIndex(git: Repository, paths: string[] = []): Promise<Captured> {
  return git.attempt(["ls-files", "-z", "--stage", "--full-name", ...paths], { maxBytes: 500_000_000 });
}

async function linesOf(git: Repository, index: Captured, query: Query, from: string): Promise<string[]> {
  const entries = String(index.stdout).matchAll(/(?:^|\0)160000 (\w+) (\d)\t([^\0]*)/g);
  const byPath = new Map([...entries].map(([, recorded = "", stage, path = ""]) => [path, { recorded, stage }]));
  const lines: string[] = [];
  for (const [path, { recorded, stage }] of byPath) {
    const folder = join(git.layout.top, path);
    const shown = relative(from, folder);
    const inner = stage === "0" ? await openSubmodule(git, folder) : undefined;
    if (!inner) {
      lines.push(`${stage === "0" ? `-${recorded}` : `U${"0".repeat(recorded.length)}`} ${shown}\n`);
      continue;
    }
    const head = (await inner.head()) ?? recorded;
    const commit = query.parsed.has("--cached") ? recorded : head;
    lines.push(`${head === recorded ? " " : "+"}${commit} ${shown}${await nameOf(inner, commit, query)}\n`);
    if (query.parsed.has("--recursive")) lines.push(...(await linesOf(inner, await listIndex(inner), query, from)));
  }
  return lines;
}

async function nameOf(git: Repository, commit: string, query: Query): Promise<string> {
  for (const options of NAMINGS) {
    const name = await git.maybe(["describe", ...options, commit], { env: maskVariables(query, git.context) });
    if (name) return ` (${name})`;
  }
  return "";
}
