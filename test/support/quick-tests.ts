import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, resolve } from "node:path";

const ROOT = resolve(import.meta.dirname, "../..");
/** The ways in which a test starts toolcrib, a sandbox or an engine. Each start takes a large part of a second. */
const STARTS = /\b(connect|cli|launcher|spawnSandboxed|describeWithEngine)\(|\bCLI\b|\bcli\.c?js\b|"npm"/;
/** It defines those ways, and is also how a test gets a scratch folder. */
const WORLD = join(ROOT, "test/support/world.ts");

/** The files of `npm run test:quick`: the smoke test, and every test file that starts nothing. */
export function quickTests(root = ROOT) {
  const files = readdirSync(join(root, "test"), { recursive: true }).filter((name) => name.endsWith(".test.ts"));
  const cheap = files.map((name) => join("test", name)).filter((file) => !starts(join(root, file), root));
  return [...new Set(["test/smoke.test.ts", ...cheap.sort()])];
}

/** Whether a file, or test code that it imports, starts something. */
function starts(file, root, seen = new Set([WORLD, import.meta.filename])) {
  if (seen.has(file) || !relative(root, file).startsWith("test/")) return false;
  seen.add(file);
  const text = readFileSync(file, "utf8");
  const imports = [...text.matchAll(/^(?:import|\}) .*?"(\.[^"]*\.ts)";$/gm)];
  return STARTS.test(text) || imports.some(([, path]) => starts(resolve(dirname(file), path), root, seen));
}
