// Runs a program that program.mjs built. It loads the program's chunks itself, which is quicker than Node's module
// loader and finds nothing but them. A process runs one program.
const { readFileSync } = require("node:fs");
const { isBuiltin } = require("node:module");
const { dirname, join } = require("node:path");
const { pathToFileURL } = require("node:url");
const { runInThisContext } = require("node:vm");

// V8 sizes its heap by the machine's memory, which is far too much for a process that mostly waits. But it accepts
// Node's own compiled code only under the flags that it was compiled with, so loading uses the defaults.
const SMALL_HEAP = "--semi-space-growth-factor=1 --heap-growing-percent=30 --optimize-for-size";
const DEFAULT_HEAP = "--semi-space-growth-factor=2 --heap-growing-percent=0 --no-optimize-for-size";

const loaded = new Map();
let program;
let depth = 0;
/** It takes a while to load, so it waits until the first chunk has run. */
let v8;

/** `entry` is the file that Node started, which every chunk sees as `import.meta.url`. `folder` is relative to it. */
exports.run = (entry, folder, firstChunk) => {
  program = { url: pathToFileURL(entry).href, folder: join(dirname(entry), folder) };
  load(`./${firstChunk}`);
};

// For system/heap.ts.
globalThis.toolcribHeap = { loosen, tighten };

function loosen() {
  if (depth++ === 0) v8?.setFlagsFromString(DEFAULT_HEAP);
}

function tighten() {
  if (--depth > 0) return;
  v8 ??= require("node:v8");
  v8.setFlagsFromString(SMALL_HEAP);
}

function load(id) {
  loosen();
  try {
    return isBuiltin(id) ? require(id) : loadChunk(id);
  } finally {
    tighten();
  }
}

function loadChunk(id) {
  // A package's optional dependency must not be found in a node_modules folder that the shell can write.
  if (!/^\.\/[\w-]+\.js$/.test(id))
    throw Object.assign(new Error(`Cannot find module ${id}`), { code: "MODULE_NOT_FOUND" });
  if (!loaded.has(id)) {
    const filename = join(program.folder, id);
    loaded.set(id, { exports: {} });
    runInThisContext(readFileSync(filename, "latin1"), { filename })(load, loaded.get(id), program.url);
  }
  return loaded.get(id).exports;
}
