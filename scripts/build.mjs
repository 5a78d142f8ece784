// Builds dist/. Everything is bundled, so that nothing is loaded from a folder that a sandbox might write, and
// start-up reads a few files instead of hundreds.
import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { build } from "esbuild";
import { bundleOptions, licenceNotices, REQUIRE, yamlBelow } from "./bundle.mjs";
import { clientTypes } from "./client-types.mjs";
import { generateProtocol } from "./generate.mjs";
import { buildPrograms } from "./program.mjs";

process.chdir(dirname(dirname(fileURLToPath(import.meta.url))));
const node = async (...args) => (await promisify(execFile)(process.execPath, args, { maxBuffer: 1 << 26 })).stdout;
const options = bundleOptions(JSON.parse(readFileSync("package.json", "utf8")).version);

rmSync("dist", { recursive: true, force: true });
generateProtocol();
const declarations = node("node_modules/typescript/bin/tsc", "--project", "tsconfig.types.json");

const toolboxes = readdirSync("toolboxes").filter((name) => existsSync(`toolboxes/${name}/main.ts`));
const toolboxSources = toolboxes.flatMap((name) =>
  readdirSync(`toolboxes/${name}`)
    .filter((file) => /^(main|.*-worker)\.ts$/.test(file))
    .map((file) => [`dist/toolboxes/${name}/${file.replace(/ts$/, "js")}`, `toolboxes/${name}/${file}`]),
);
const standalones = toolboxes.flatMap((name) =>
  readdirSync(`toolboxes/${name}`).flatMap((file) =>
    file.endsWith("-standalone.ts") ? `toolboxes/${name}/${file}` : [],
  ),
);
const oneFile = { outExtension: { ".js": ".cjs" }, format: "cjs", splitting: false };
const results = await Promise.all([
  buildPrograms(options, "dist/code/host", { "dist/cli.cjs": "cli/main.ts" }),
  buildPrograms(options, "dist/code/toolboxes", Object.fromEntries(toolboxSources)),
  // Built together, so that a program that uses both sees one ToolcribError.
  build({
    ...options,
    entryPoints: { kit: "toolboxes/kit/index.ts", client: "gateways/grpc/client.ts" },
    outdir: "dist",
    banner: { js: REQUIRE },
  }),
  build({
    ...options,
    entryPoints: ["supervisor/inside/bridge.ts", "supervisor/inside/connect.ts"],
    outdir: "dist/inside",
    ...oneFile,
  }),
  // A toolbox sends these to run elsewhere, so each is one file.
  build({ ...options, entryPoints: standalones, outdir: "dist", outbase: ".", ...oneFile }),
]);

cpSync("scripts/load.cjs", "dist/load.cjs");
// Node starts a CommonJS file sooner than a module. Client settings and manifests may name cli.js and main.js.
writeFileSync("dist/cli.js", '#!/usr/bin/env node\nimport "./cli.cjs";\n', { mode: 0o755 });
writeFileSync("dist/toolboxes/package.json", '{ "type": "commonjs" }\n');
const catalogs = await Promise.all(
  toolboxes.filter((name) => existsSync(`toolboxes/${name}/toolbox.yaml`)).map(finishToolbox),
);
writeFileSync("dist/client.d.ts", clientTypes(catalogs.flat()));
mkdirSync("dist/sandbox-profiles");
for (const file of ["sandbox-profiles", "toolboxes"].flatMap(yamlBelow).filter((path) => /profiles\//.test(path))) {
  cpSync(file, join("dist/sandbox-profiles", basename(file)));
}
cpSync("protocol/proto", "dist/proto", { recursive: true });
writeFileSync("dist/toolbox.schema.json", await node("dist/cli.cjs", "schema"));
writeFileSync("dist/THIRD-PARTY-LICENSES.txt", licenceNotices(results));
await declarations;

/** Adds a toolbox's manifest and catalog to its folder, and returns its tools. */
async function finishToolbox(name) {
  const folder = `dist/toolboxes/${name}`;
  for (const file of readdirSync(`toolboxes/${name}`).filter((entry) => /\.(yaml|py)$/.test(entry))) {
    cpSync(`toolboxes/${name}/${file}`, join(folder, file));
  }
  const catalog = await node(join(folder, "main.js"), "--catalog");
  writeFileSync(join(folder, "catalog.json"), catalog);
  writeFileSync(join(folder, "manifest-keys.json"), await node(join(folder, "main.js"), "--manifest-keys"));
  return JSON.parse(catalog);
}
