import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Places } from "../../planner/places.ts";
import { programRoots } from "../../planner/probes/install-roots.ts";
import { systemPaths } from "../../planner/system.ts";
import { locateSite } from "../../registry/site.ts";
import { buildRules } from "../../sandbox-profiles/rules.ts";
import { seatbeltArguments } from "../../sandbox-profiles/seatbelt.ts";
import { spawnSandboxed } from "../../supervisor/backend.ts";
import { createWorld, DIST } from "../support/world.ts";
import { oddName } from "./odd-names.ts";
import { readSeatbelt } from "./seatbelt-evaluator.ts";

const SEED = 20_261_220;

// One tree, in which a letter stands for a name. The name of B starts with the name of A. A grant can name any
// folder, or its file F. No grant names the file W, which shows what holds for the folder itself.
const FOLDERS = ["", "A", "B", "AA", "AC", "BA", "AAC", "AACA"];
const NODES = FOLDERS.flatMap((folder) => [folder, `${folder}F`, `${folder}W`]);
const isFolder = (node) => FOLDERS.includes(node);

const grant = fc.record({
  kind: fc.constantFrom("read", "write", "write", "protect", "hide", "veil"),
  node: fc.oneof(fc.constantFrom(...FOLDERS), fc.constantFrom(...NODES.filter((node) => !node.endsWith("W")))),
});
const scenario = fc.record({
  names: fc
    .tuple(oddName, oddName, oddName, oddName)
    .map(([A, more, C, F]) => ({ A, B: A + more, C, F, W: "witness" }))
    .filter((names) => new Set(Object.values(names)).size === 5),
  top: fc.constantFrom([], [{ kind: "read", node: "" }], [{ kind: "write", node: "" }], [{ kind: "write", node: "" }]),
  grants: fc.array(grant, { minLength: 1, maxLength: 7, size: "max" }),
  /** The tree is named through a symlink, as /tmp and /var are on macOS. */
  aliased: fc.boolean(),
});

/** What the manual promises for each node, worked out on the letters alone. */
function model({ top, grants }) {
  const over = (node, kind) => [...top, ...grants].filter((g) => g.kind === kind && node.startsWith(g.node));
  const reaches = (node, kind) =>
    over(node, kind).some((given) => over(node, "veil").every((veil) => veil.node.length <= given.node.length));
  const reads = (node) => over(node, "hide").length === 0 && (reaches(node, "read") || reaches(node, "write"));
  const writes = (node) => reads(node) && reaches(node, "write") && over(node, "protect").length === 0;
  // A move must not carry anything out of its guard, nor free a granted name for a symlink.
  const moves = (node) =>
    node !== "" && writes(node.slice(0, -1)) && NODES.filter((below) => below.startsWith(node)).every(writes);
  return byNode((node) => ({ read: reads(node), write: writes(node), move: moves(node) }));
}

function byNode(verdictOf) {
  return Object.fromEntries(NODES.map((node) => [node, verdictOf(node)]));
}

/** Makes the tree on disk, and its policy. */
function build(world, { names, top, grants, aliased }) {
  const base = mkdtempSync(join(world.root, "case-"));
  const [real, alias, tmp] = ["private/tree", "alias/tree", "tmp"].map((name) => join(base, name));
  const at = (root, node) => join(root, ...[...node].map((letter) => names[letter]));
  for (const node of NODES) {
    if (isFolder(node)) mkdirSync(at(real, node), { recursive: true });
    else writeFileSync(at(real, node), "text");
  }
  mkdirSync(tmp);
  symlinkSync("private", join(base, "alias"));
  const named = (node) => at(aliased ? alias : real, node);
  const site = locateSite({ dist: DIST, workspace: world.workspace, env: world.env });
  const places = new Places([]);
  const paths = (kind) => [...top, ...grants].filter((given) => given.kind === kind).map(({ node }) => named(node));
  const rules = buildRules({
    read: places.granted([...systemPaths(site.platform), ...programRoots(process.execPath, site), ...paths("read")]),
    write: places.granted(paths("write")),
    protect: places.guarded(paths("protect")),
    hide: places.guarded(paths("hide")),
    veil: places.guarded(paths("veil")),
    essential: [],
  });
  const policy = {
    ...{ rules, links: [...places.links.values()], tmp, network: "deny" },
    ...{ masks: [], sockets: [], socketFolders: [], connectPorts: [], listenPorts: [] },
  };
  return { site, policy, base, named, real: (node) => at(real, node) };
}

/** Tries each action on each path. */
const PROBE = `
const fs = require("fs");
const works = (action) => { try { return action() !== false; } catch { return false; } };
const verdicts = JSON.parse(process.argv[1]).map(([path, folder]) => ({
  read: works(() => folder ? fs.readdirSync(path).includes("witness") : fs.readFileSync(path, "utf8") === "text"),
  write: works(() => fs.appendFileSync(folder ? path + "/made" : path, "+")),
  move: works(() => { fs.renameSync(path, path + ".moved"); fs.renameSync(path + ".moved", path); }),
}));
console.log(JSON.stringify(verdicts));`;

function probeArguments({ named }) {
  return ["-e", PROBE, JSON.stringify(NODES.map((node) => [named(node), isFolder(node)]))];
}

test("outside a sandbox, the probe can read, write and move every path", () => {
  const world = createWorld({ repo: false });
  const property = fc.property(scenario, (given) => {
    const verdicts = JSON.parse(execFileSync(process.execPath, probeArguments(build(world, given))));
    expect(verdicts).toEqual(NODES.map(() => ({ read: true, write: true, move: true })));
  });
  fc.assert(property, { seed: SEED, numRuns: 3 });
});

test("this machine's real sandbox allows exactly what the model does, whatever the names", async () => {
  const world = createWorld({ repo: false });
  const property = fc.asyncProperty(scenario, async (given) => {
    const tree = build(world, given);
    const command = [process.execPath, ...probeArguments(tree)];
    const child = spawnSandboxed(tree.site, { policy: tree.policy, command, cwd: "/", env: {} });
    const [stdout, stderr] = await Promise.all([text(child.stdout), text(child.stderr), once(child, "exit")]);
    expect(stderr).toBe("");
    const verdicts = JSON.parse(stdout);
    const expected = model(given);
    expect(byNode((node) => verdicts[NODES.indexOf(node)])).toEqual(expected);
    // A write that seems to work has to reach the real file.
    const landed = (node) =>
      isFolder(node) ? existsSync(join(tree.real(node), "made")) : readFileSync(tree.real(node), "utf8") === "text+";
    expect(NODES.filter(landed)).toEqual(NODES.filter((node) => expected[node].write));
  });
  await fc.assert(property, { seed: SEED, numRuns: 50 });
});

test("the Seatbelt profile allows exactly what the model does, and holds no name in its text", () => {
  const world = createWorld({ repo: false });
  const property = fc.property(scenario, (given) => {
    const { policy, real, base } = build(world, given);
    const words = seatbeltArguments(policy);
    const allows = readSeatbelt(words);
    const expected = model(given);
    const verdictOf = (node) => ({
      read: allows("file-read-data", real(node)),
      write: isFolder(node) ? allows("file-write-create", `${real(node)}/made`) : allows("file-write-data", real(node)),
      move: allows("file-write-unlink", real(node)),
    });
    expect(byNode(verdictOf)).toEqual(expected);
    // A hard link is a second name, to which the first name's rules do not apply.
    expect(NODES.filter((node) => allows("file-link", real(node)))).toEqual(NODES.filter((n) => expected[n].write));
    const steps = NODES.filter((node) => expected[node].read).flatMap((node) => [
      ...upFrom(real(node)),
      ...(given.aliased ? [join(base, "alias")] : []),
    ]);
    expect([...new Set(steps)].filter((path) => !allows("file-read-metadata", path))).toEqual([]);
    // Plain names give the same text, but for the order and the numbers of the parameters.
    expect(linesOf(words)).toEqual(linesOf(seatbeltArguments(build(world, { ...given, names: PLAIN }).policy)));
  });
  fc.assert(property, { seed: SEED, numRuns: 100 });
});

const PLAIN = { A: "a", B: "ab", C: "c", F: "f", W: "witness" };

function linesOf([, profile]) {
  return profile
    .replace(/"P\d+"/g, "NAME")
    .split("\n")
    .sort();
}

function upFrom(path) {
  return path === "/" ? [path] : [path, ...upFrom(dirname(path))];
}
