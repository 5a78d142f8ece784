import { spawnSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { docBlocks } from "../support/doc-example.ts";
import { describeWith, hasProgram } from "../support/requires.ts";
import { createWorld, DIST, writeFile } from "../support/world.ts";
import { serveInstalledPackages } from "./npm-registry.ts";

const CHECKOUT = dirname(DIST);
const grpcTools = spawnSync("/usr/bin/python3", ["-c", "import grpc, grpc_tools"]).status === 0;

describeWith({ jq: hasProgram("jq"), "python3-grpc-tools": grpcTools }, "docs/writing-a-toolbox.md", () => {
  it("works as written, in an empty folder, from the packed package", { timeout: 600_000 }, async () => {
    const world = createWorld({ repo: false });
    const prefix = join(world.root, "global");
    Object.assign(world.env, {
      PATH: `${prefix}/bin:${world.env.PATH}`,
      npm_config_prefix: prefix,
      npm_config_registry: await serveInstalledPackages(CHECKOUT),
      npm_config_audit: "false",
      npm_config_update_notifier: "false",
    });
    world.env.TARBALL = await packBuild(world);

    const blocks = docBlocks();
    const transcript = writeFile(join(world.root, "transcript"), "");
    const opening = `set -e; trap 'jobs -p | xargs kill 2>/dev/null || true' EXIT; exec 3>>${transcript}`;
    const { status, stderr } = await world.shell([opening, ...blocks.map(asScript)].join("\n"));

    const shown = blocks.filter(({ language }) => language === "console").map(({ code }) => code);
    expect(status, stderr).toBe(0);
    expect(shown.length).toBeGreaterThan(5);
    expect(readFileSync(transcript, "utf8")).toBe(shown.join(""));
  });
});

/** What a reader does with a block. A console block's commands and their output go to descriptor 3. */
function asScript({ language, code, file }) {
  if (language === "sh") return code;
  if (file) return `cat > ${file} <<'END_OF_BLOCK'\n${code}END_OF_BLOCK`;
  if (language !== "console") throw new Error(`This block is neither a command nor a named file:\n${code}`);
  return [...code.matchAll(/^\$ (.+)$/gm)]
    .map(([line, command]) => `cat >&3 <<'END_OF_BLOCK'\n${line}\nEND_OF_BLOCK\n${command} >&3`)
    .join("\n");
}

/** Packs a copy without `prepare`, which would rebuild dist/ under the other tests. */
async function packBuild(world) {
  const cwd = join(world.root, "package");
  const manifest = JSON.parse(readFileSync(join(CHECKOUT, "package.json"), "utf8"));
  writeFile(join(cwd, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  for (const entry of manifest.files) cpSync(join(CHECKOUT, entry), join(cwd, entry), { recursive: true });
  const { status, stdout, stderr } = await world.exec("npm", ["pack", "--silent"], { cwd });
  if (status !== 0) throw new Error(stderr);
  return join(cwd, stdout.trim());
}
