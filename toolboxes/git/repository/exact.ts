import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { configValue } from "./config.ts";
import type { GitOptions } from "./program.ts";
import type { Repository } from "./repository.ts";

/**
 * Gives options under which git copies bytes between the working tree and the objects as they are, with an empty index.
 * Only `info/attributes` outranks the working tree's attributes, so this takes a git folder of its own.
 */
export async function withExactBytes<Result>(
  git: Repository,
  work: (options: GitOptions) => Promise<Result>,
): Promise<Result> {
  const folder = mkdtempSync(join(tmpdir(), "exact-"));
  try {
    for (const name of ["refs", "info"]) mkdirSync(join(folder, name));
    const format = configValue(git.config, "extensions.objectformat") === "sha256" ? "sha256" : "sha1";
    writeFileSync(join(folder, "HEAD"), "ref: refs/heads/none\n");
    writeFileSync(
      join(folder, "config"),
      `[core]\nrepositoryFormatVersion = 1\n[extensions]\nobjectFormat = ${format}\n`,
    );
    writeFileSync(join(folder, "info/attributes"), "* -text !eol !filter -ident !working-tree-encoding\n");
    return await work({
      cwd: git.layout.top,
      env: { GIT_DIR: folder, GIT_OBJECT_DIRECTORY: join(git.layout.commonFolder, "objects") },
      settings: [
        ["core.fileMode", configValue(git.config, "core.filemode") ?? "true"],
        ["core.ignoreStat", "false"],
        ["core.sparseCheckout", "false"],
      ],
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Input for a command with `-z --stdin`. */
export function records(items: string[]): string {
  return items.map((item) => `${item}\0`).join("");
}
