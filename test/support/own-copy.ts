import { execFileSync } from "node:child_process";
import { cpSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { DIST } from "./world.ts";

/** Copies Node and toolcrib to where another user can run them, and gives that user the whole world. */
export function copyForUser(world, { uid = 65534, folder = world.root, nodeFolder = "node" } = {}) {
  const [node, dist] = [join(folder, nodeFolder, "bin/node"), join(folder, "toolcrib/dist")];
  cpSync(process.execPath, node);
  // A Node that is linked dynamically finds its libraries beside it.
  symlinkSync(join(process.execPath, "../../lib"), join(node, "../../lib"));
  cpSync(DIST, dist, { recursive: true });
  cpSync(join(DIST, "../package.json"), join(dist, "../package.json"));
  execFileSync("chown", ["-R", `${uid}:${uid}`, world.root]);
  return { node, cli: join(dist, "cli.cjs") };
}
