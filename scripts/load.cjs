// Runs a program that program.mjs built. Node 20 cannot keep the compiled form of a module between runs, so this loads
// the program's chunks itself, with what the build compiled. A process runs one program.
const { readFileSync } = require("node:fs");
const { isBuiltin } = require("node:module");
const { dirname, join } = require("node:path");
const { pathToFileURL } = require("node:url");
const { setFlagsFromString } = require("node:v8");
const { Script } = require("node:vm");

// V8 sizes its heap by the machine's memory, which is far too much for a process that mostly waits. But it accepts
// compiled code, Node's own too, only under the flags that it was compiled with, so loading uses the defaults.
const SMALL_HEAP = "--semi-space-growth-factor=1 --heap-growing-percent=30";
const DEFAULT_HEAP = "--semi-space-growth-factor=2 --heap-growing-percent=0";

const loaded = new Map();
let program;
let depth = 0;

/** `entry` is the file that Node started, which every chunk sees as `import.meta.url`. `folder` is relative to it. */
exports.run = (entry, folder, firstChunk) => {
  program = { url: pathToFileURL(entry).href, folder: join(dirname(entry), folder) };
  load(`./${firstChunk}`);
};

/** Compiled code fits only the Node that made it. Any other finds no such file, and starts more slowly. */
exports.compiledFile = (chunk) => `${chunk}.${process.version}-${process.platform}-${process.arch}`;

function load(id) {
  if (depth++ === 0) setFlagsFromString(DEFAULT_HEAP);
  try {
    return isBuiltin(id) ? require(id) : loadChunk(id);
  } finally {
    if (--depth === 0) setFlagsFromString(SMALL_HEAP);
  }
}

function loadChunk(id) {
  // A package's optional dependency must not be found in a node_modules folder that the shell can write.
  if (!/^\.\/[\w-]+\.js$/.test(id))
    throw Object.assign(new Error(`Cannot find module ${id}`), { code: "MODULE_NOT_FOUND" });
  if (!loaded.has(id)) {
    const filename = join(program.folder, id);
    const script = new Script(readFileSync(filename, "latin1"), { filename, cachedData: readCompiled(filename) });
    loaded.set(id, { exports: {} });
    script.runInThisContext()(load, loaded.get(id), program.url);
  }
  return loaded.get(id).exports;
}

function readCompiled(chunk) {
  try {
    return readFileSync(exports.compiledFile(chunk));
  } catch {
    return undefined;
  }
}
