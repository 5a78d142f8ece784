import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { parse } from "yaml";
import { inlineAssets } from "./inline-assets.mjs";

// For the kit and the client, which are ES modules. CommonJS packages in them call require(). It gives them
// Node's own modules only: an optional dependency must not be found in a node_modules folder that the shell can write.
export const REQUIRE = `import{createRequire as __createRequire,isBuiltin as __isBuiltin}from"node:module";\
const __load=__createRequire(import.meta.url),require=(id)=>{if(__isBuiltin(id))return __load(id);\
throw Object.assign(new Error("Cannot find module "+id),{code:"MODULE_NOT_FOUND"})};`;

/** Packages that are imported but never used on toolcrib's paths, with what stands in for each. */
const STAND_INS = {
  // grpc-js loads it only for channelz and load reports.
  "@grpc/proto-loader": "module.exports = {};",
  // dockerode's SSH transport and BuildKit sessions.
  ssh2: "module.exports = {};",
};

const leaveOut = {
  name: "leave-out",
  setup(build) {
    build.onResolve({ filter: /^(@grpc\/proto-loader|ssh2)$/ }, ({ path, importer }) =>
      /grpc-js|docker/.test(importer) ? { path, namespace: "stand-in" } : undefined,
    );
    build.onLoad({ filter: /./, namespace: "stand-in" }, ({ path }) => ({ contents: STAND_INS[path] }));
    // The MCP SDK checks only the answers to toolcrib's own questions, for which its small validator is enough.
    build.onLoad({ filter: /@modelcontextprotocol\/server\/dist\/shimsNode\.mjs$/ }, ({ path }) => ({
      contents: `export { CfWorkerJsonSchemaValidator as DefaultJsonSchemaValidator } from "./validators/cfWorker.mjs";
        export const process = globalThis.process;`,
      resolveDir: dirname(path),
    }));
    // zod's messages in forty other languages.
    build.onLoad({ filter: /zod\/v4\/locales\/index\.js$/ }, ({ path }) => ({
      contents: 'export { default as en } from "./en.js";',
      resolveDir: join(path, ".."),
    }));
  },
};

export function bundleOptions(version) {
  return {
    bundle: true,
    platform: "node",
    target: "node20",
    format: "esm",
    splitting: true,
    minify: true,
    metafile: true,
    legalComments: "none",
    logLevel: "warning",
    mainFields: ["module", "main"],
    define: { BUILT_VERSION: JSON.stringify(version), BUILT_YAML: JSON.stringify(builtInYaml()) },
    plugins: [leaveOut, inlineAssets],
  };
}

function builtInYaml() {
  const files = ["toolboxes", "sandbox-profiles"].flatMap(yamlBelow);
  return files.map((file) => readFileSync(file, "utf8")).map((text) => [text, parse(text)]);
}

export function yamlBelow(folder) {
  const names = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".yaml"));
  return names.map((name) => join(folder, name));
}

/** The licence of every package that went into a bundle. */
export function licenceNotices(results) {
  const inputs = results.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
    const files = readdirSync(folder).filter((file) => /^(licen[sc]e|notice)/i.test(file));
    return [
      `${name} ${version} (${license})`,
      ...files.map((file) => readFileSync(join(folder, file), "utf8").trim()),
    ].join("\n\n");
  });
  return `${notices.join(`\n\n${"-".repeat(80)}\n\n`)}\n`;
}
