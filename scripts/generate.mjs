// Writes protocol/gen from the .proto files. That is the slowest step of a build, so it runs only when needed.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

const RECORD = "node_modules/.cache/toolcrib/generated";
const SETTINGS = [
  "buf.gen.yaml",
  ...["buf", "protoc-gen-es"].map((name) => `node_modules/@bufbuild/${name}/package.json`),
];

export function generateProtocol() {
  if (existsSync(RECORD) && readFileSync(RECORD, "utf8") === fingerprint()) return;
  execFileSync(process.execPath, ["node_modules/@bufbuild/buf/bin/buf", "generate"], { stdio: ["ignore", 2, 2] });
  mkdirSync(dirname(RECORD), { recursive: true });
  writeFileSync(RECORD, fingerprint());
}

/** It covers the output too, so a file there that was edited, removed or left by another branch is made anew. */
function fingerprint() {
  const hash = createHash("sha256");
  for (const file of [...SETTINGS, ...["protocol/proto", "protocol/gen"].flatMap(filesBelow)])
    hash.update(`${file}\0`).update(readFileSync(file));
  return hash.digest("hex");
}

function filesBelow(folder) {
  const names = existsSync(folder) ? readdirSync(folder, { recursive: true }).sort() : [];
  return names.map((name) => join(folder, name)).filter((path) => statSync(path).isFile());
}
