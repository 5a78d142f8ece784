import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { LAYERS, readSource } from "./support/source.ts";

const source = readSource();
/** Type-only and dynamic imports count too. */
const imports = new Map(
  [...source].map(([file, text]) => [
    file,
    [...text.matchAll(/(?:from |import\(|import )"(\.[^"]+)"/g)].map(([, path]) => join(dirname(file), path)),
  ]),
);

const isAtOrBelow = (layer, top) => LAYERS.indexOf(layer) >= LAYERS.indexOf(top);

function mayImport(from, to) {
  const [[layer, toolbox, part], [target, other, otherPart]] = [from.split("/"), to.split("/")];
  if (from === "cli/built-ins.ts" && target === "toolboxes") return to.endsWith("/outside/index.ts");
  if (layer !== "toolboxes") return isAtOrBelow(target, layer);
  if (part === "outside") return target === "toolboxes" ? other === toolbox : isAtOrBelow(target, "planner");
  return target === "toolboxes"
    ? [toolbox, "kit"].includes(other) && otherPart !== "outside"
    : isAtOrBelow(target, "schemas");
}

function findCircles(graph) {
  const [circles, done] = [[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) return circles.push([...path.slice(path.indexOf(file)), file]);
    if (done.has(file)) return;
    for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  return circles;
}

test("imports only run down the layers, and code in a sandbox imports only the kit and the lowest ones", () => {
  const pairs = [...imports].flatMap(([from, targets]) => targets.map((to) => [from, to]));
  expect(pairs.length).toBeGreaterThan(100);
  expect(pairs.filter(([from, to]) => !mayImport(from, to))).toEqual([]);
});

test("no files import each other in a circle", () => {
  expect(findCircles(new Map(Object.entries({ a: ["b"], b: ["c"], c: ["b"] })))).toEqual([["b", "c", "b"]]);
  expect(findCircles(imports)).toEqual([]);
});

test("the core names no toolbox that has a part in the host, nor any of its profiles", () => {
  const names = [...source.keys()].flatMap((file) => /^toolboxes\/(.+)\/outside\/index\.ts$/.exec(file)?.[1] ?? []);
  // The core knows one toolbox by its role, as SHELL, and its name is also a program's.
  const named = new RegExp(`"(${names.filter((name) => name !== "bash").join("|")})(-[a-z]+)?"(?!, or use)`);
  const core = [...source].filter(([file]) =>
    /^(host|supervisor|workspace|planner|sandbox-profiles|protocol)\//.test(file),
  );
  expect([names.length > 0, core.filter(([, text]) => named.test(text)).map(([file]) => file)]).toEqual([true, []]);
});
