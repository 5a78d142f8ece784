import { existsSync } from "node:fs";
import { join } from "node:path";
import { captureProcess, ToolcribError } from "../../kit/index.ts";
import { factsOf } from "../settings.ts";
import type { NixContext } from "../spec.ts";
import { packagesWithProgram } from "./channel-index.ts";

export const LIBRARY = /\.(so(\.\d+)*|dylib)$/;
const LOCATE_MS = 120_000;

/** The packages that have a program or a library of this name, or nothing when no index can tell. */
export async function packagesWithFile(name: string, context: NixContext): Promise<string[] | undefined> {
  const { locate, channel, settings } = factsOf(context);
  const index = channel && join(channel, "programs.sqlite");
  if (index && existsSync(index) && !LIBRARY.test(name)) {
    const found = packagesWithProgram(index, name, settings.system ?? "");
    if (found.length > 0 || !locate) return found;
  }
  if (!locate) return undefined;
  const database = locate.database ? ["--db", locate.database] : [];
  const { exit_code, stdout, stderr } = await captureProcess(context, {
    argv: [locate.program, ...database, "--minimal", "--whole-name", "--at-root", pathOf(name)],
    timeoutMs: LOCATE_MS,
  });
  if (exit_code !== 0)
    throw new ToolcribError(
      "FAILED",
      `nix-locate failed. The user can run nix-index. It said: ${stderr.slice(0, 500)}`,
    );
  // A name in brackets only depends on the package that has the file. A library is often not in the default output.
  const attributes = stdout.toString().match(/^\w\S*$/gm) ?? [];
  return LIBRARY.test(name) ? attributes : attributes.map((attribute) => attribute.replace(/\.(out|bin)$/, ""));
}

export function pathOf(name: string): string {
  return `/${LIBRARY.test(name) ? "lib" : "bin"}/${name}`;
}
