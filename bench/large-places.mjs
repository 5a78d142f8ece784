// Scratch workspaces that are large in one way each.
import { execFileSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratch } from "../scripts/scratch.mjs";

const FILES_PER_FOLDER = 20;

function git({ workspace, env }, args, input) {
  execFileSync("git", ["-c", "gc.auto=0", ...args], { cwd: workspace, env, input });
}

export function writeManifest({ home }, name, yaml) {
  const folder = join(home, ".config/toolcrib/toolboxes", name);
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "toolbox.yaml"), `name: ${name}\n${yaml}\n`);
}

/** Committed files, two levels down, and one change. */
export function withFiles(count) {
  const place = scratch();
  for (let index = 0; index < count; index++) {
    const number = Math.floor(index / FILES_PER_FOLDER);
    const folder = join(place.workspace, `part-${Math.floor(number / 100)}`, `folder-${number}`);
    if (index % FILES_PER_FOLDER === 0) mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, `${index}.txt`), `${index % 100}\n`);
  }
  git(place, ["add", "."]);
  git(place, ["commit", "-qm", "Many files"]);
  writeFileSync(join(place.workspace, "file-0.txt"), "changed\n");
  return place;
}

/** Each commit rewrites one file. */
export function withCommits(count) {
  const place = scratch();
  const data = (text) => `data ${text.length}\n${text}\n`;
  const commits = Array.from({ length: count }, (_, index) =>
    [
      `commit refs/heads/main\ncommitter Demo <demo@example.com> ${1_700_000_000 + index} +0000\n`,
      data(`Change ${index}`),
      index === 0 ? "from refs/heads/main^0\n" : "",
      `M 644 inline counter.txt\n${data(String(index))}`,
    ].join(""),
  );
  git(place, ["fast-import", "--quiet"], commits.join(""));
  git(place, ["reset", "-q", "--hard"]);
  return place;
}

/** Each declares one tool and owns one binary. */
export function withToolboxes(count) {
  const place = scratch();
  for (let index = 0; index < count; index++) {
    const tools = "tools: [{name: greet, summary: Print a greeting., command: [echo, hello]}]";
    writeManifest(place, `box-${index}`, `canonical_for: [binary-${index}]\n${tools}`);
  }
  return place;
}

/** A script of this size, and what it prints. */
export function longScript(mebibytes) {
  const line = "count=$((count + 1)) # padding.\n";
  const lines = Math.floor((mebibytes * 2 ** 20) / line.length) - 1;
  return { command: `${line.repeat(lines)}echo $count`, count: String(lines) };
}
