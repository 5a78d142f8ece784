// Builds the programs that toolcrib starts itself, in the form that load.cjs runs.
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, relative } from "node:path";
import { build, transform } from "esbuild";

/** `sources` has the source of each file to start. They share the chunks in `outdir`. Returns esbuild's result. */
export async function buildPrograms(options, outdir, sources) {
  const entryPoints = Object.entries(sources).map(([file, source]) => ({ in: source, out: chunkName(file) }));
  // esbuild splits only ES modules, which Node loads more slowly than scripts, so each chunk is converted afterwards.
  const result = await build({ ...options, entryPoints, outdir, write: false });
  mkdirSync(outdir, { recursive: true });
  for (const { path, text } of result.outputFiles) writeFileSync(path, await asFunction(text, options));
  for (const file of Object.keys(sources)) writeEntry(file, outdir);
  return result;
}

function chunkName(file) {
  return file.replace(/^dist\/(toolboxes\/)?|\.\w+$/g, "").replaceAll("/", "-");
}

function writeEntry(file, outdir) {
  const [loader, folder] = ["dist/load.cjs", outdir].map((path) => `./${relative(dirname(file), path)}`);
  const line = `require("${loader}").run(__filename, "${folder}", "${chunkName(file)}.js");`;
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, `#!/usr/bin/env node\n${line}\n`, { mode: 0o755 });
}

async function asFunction(module, { minify, target }) {
  const { code } = await transform(module, {
    format: "cjs",
    minify,
    target,
    supported: { "dynamic-import": false },
    define: { "import.meta.url": "entryUrl" },
  });
  // Chunks are read as Latin-1, which V8 keeps in half the memory. esbuild leaves regular expressions unescaped.
  const ascii = code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
  return `(function(require,module,entryUrl){"use strict";${ascii}})`;
}
