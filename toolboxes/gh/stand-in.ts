import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { nameOf } from "./hosts.ts";
import type { Prepared } from "./prepare.ts";
import { holds } from "./scope.ts";

/**
 * Makes `folder` the repository that gh sees. It has the real one's branch, refs and objects, and a configuration that
 * is written here, so no setting of a repository can make gh or its git run anything.
 */
export function makeStandIn(folder: string, { checkout, scope, repository }: Prepared): void {
  mkdirSync(join(folder, "refs"), { recursive: true });
  const { commonFolder, branch, refs = [], settings = [], remotes = [] } = checkout ?? {};
  if (!commonFolder) mkdirSync(join(folder, "objects"));
  else for (const name of ["objects", "shallow"]) symlinkSync(join(commonFolder, name), join(folder, name));
  const [commit = "0".repeat(40)] = refs.find((line) => line.endsWith(" HEAD"))?.split(" ") ?? [];
  writeFileSync(join(folder, "HEAD"), `${branch ? `ref: refs/heads/${branch}` : commit}\n`);
  writeFileSync(
    join(folder, "packed-refs"),
    refs.flatMap((line) => (line.endsWith(" HEAD") ? [] : `${line}\n`)).join(""),
  );
  const held = remotes.filter((remote) => holds(scope, remote.repository));
  const shown = held.length === 0 && repository ? [{ name: "origin", repository }] : held;
  const entries = [
    ["core.repositoryformatversion", "1"],
    ["core.bare", "true"],
    ...settings,
    ...shown.flatMap((remote) => [
      [`remote.${remote.name}.url`, `https://${nameOf(scope.host)}/${remote.repository}.git`],
      [`remote.${remote.name}.fetch`, `+refs/heads/*:refs/remotes/${remote.name}/*`],
      ...(repository ? [[`remote.${remote.name}.gh-resolved`, repository]] : []),
    ]),
  ];
  writeFileSync(join(folder, "config"), entries.map(formatSetting).join(""));
}

function formatSetting([key = "", value = ""]: string[]): string {
  const [, section, subsection, name] = /^(\w+)\.(?:(.*)\.)?([\w-]+)$/s.exec(key) ?? [];
  const quoted = (text: string): string => `"${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  return `[${section}${subsection === undefined ? "" : ` ${quoted(subsection)}`}]\n${name} = ${quoted(value)}\n`;
}
