import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { descendants, stillRunning } from "../../support/processes.ts";
import { createWorld } from "../../support/world.ts";
import { kill, readTree } from "./tree.ts";

const SEEDS = process.env.UNDO_SEEDS?.split(",").map(Number) ?? [1, 2];
const STEPS = 45;

const path = fc
  .array(fc.constantFrom("a", "b", "$'c\\351 \\n'"), { minLength: 1, maxLength: 3 })
  .map((names) => names.join("/"));
const text = fc.constantFrom("", "one", "two", "three");
const operation = fc.oneof(
  {
    weight: 4,
    arbitrary: fc
      .tuple(path, text)
      .map(([to, words]) => `mkdir -p ${to.replace(/\/?[^/]+$/, "") || "."}; printf '${words}' > ${to}`),
  },
  path.map((to) => `echo more >> ${to}`),
  path.map((to) => `sed -i s/o/0/ ${to}`),
  path.map((to) => `rm -rf ${to}`),
  path.map((to) => `mkdir -p ${to}`),
  fc.tuple(path, path).map(([from, to]) => `mv -T ${from} ${to}`),
  fc.tuple(path, path).map(([from, to]) => `cp -rT ${from} ${to}`),
  fc.tuple(fc.constantFrom("a", "b", "nowhere/x"), path).map(([target, to]) => `ln -sfT ${target} ${to}`),
  fc.tuple(fc.constantFrom(700, 750, 755), path).map(([mode, to]) => `chmod ${mode} ${to}`),
);
const script = fc.array(operation, { minLength: 1, maxLength: 5 }).map((lines) => lines.join("\n"));
const killAfter = fc
  .option(fc.nat(25), { freq: 2, nil: undefined })
  .chain((ms) => fc.constantFrom(ms, undefined, undefined));
const step = fc.oneof(
  { weight: 5, arbitrary: fc.record({ call: script, killAfter }) },
  { weight: 2, arbitrary: fc.record({ outside: script, commits: fc.boolean() }) },
  { weight: 4, arbitrary: fc.record({ back: fc.nat(3), force: fc.boolean(), killAfter }) },
);

const isFolder = (entry) => entry?.startsWith("folder");
const parentsOf = (key) =>
  key
    .split("/")
    .slice(0, -1)
    .map((_, index, names) => names.slice(0, index + 1).join("/"));

/** The tree after an undo of the call that turned `before` into `after`. */
function modelUndo(tree, { before, after }, force) {
  const next = { ...tree };
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])]
    .filter((key) => before[key] !== after[key] && tree[key] !== before[key] && (force || tree[key] === after[key]))
    .sort();
  const stuck = new Set();
  for (const key of keys.toReversed()) {
    if (isFolder(next[key]) && isFolder(before[key])) continue;
    if (Object.keys(next).some((other) => other.startsWith(`${key}/`))) stuck.add(key);
    else delete next[key];
  }
  for (const key of keys.filter((key) => before[key] && !stuck.has(key))) {
    if (parentsOf(key).some((parent) => next[parent] && !isFolder(next[parent]))) continue;
    for (const parent of parentsOf(key)) next[parent] ??= "folder 755";
    next[key] = before[key];
  }
  return next;
}

test.each(SEEDS)(
  "calls, outside edits, undos and kills agree with a model of the tree (seed %i)",
  async (seed) => {
    const repo = seed % 2 === 1;
    const world = createWorld({ repo });
    let server = await world.connect();
    const history = [];
    const done = { undos: 0, kills: 0 };
    const treeNow = () =>
      Object.fromEntries(Object.entries(readTree(world.workspace)).filter(([key]) => !key.includes(".toolcrib-undo")));

    /** Whatever a call changed, whole or cut off, has to be one new checkpoint. */
    const attempt = async (tool, given, killAfter) => {
      const before = treeNow();
      if (killAfter === undefined) await server.call(tool, given);
      else {
        await server.bash("true");
        const processes = descendants(server.pid);
        server.raw(tool, given).catch(() => {});
        await sleep(killAfter);
        await kill(server);
        await expect.poll(() => stillRunning(processes), { timeout: 30_000 }).toEqual([]);
        server = await world.connect();
        done.kills++;
      }
      const { checkpoints } = await server.call("bash_undo", { list: true });
      const after = readTree(world.workspace);
      const fresh = checkpoints.filter(({ id }) => !history.some((known) => known.id === id));
      const hasChanged = Object.keys({ ...before, ...after }).some((key) => before[key] !== after[key]);
      expect(fresh).toHaveLength(Number(hasChanged));
      if (hasChanged) history.unshift({ id: fresh[0].id, before, after, isCutOff: fresh[0].interrupted });
      return after;
    };

    for (const [index, { call, outside, commits, back, force, killAfter }] of fc
      .sample(step, { seed, numRuns: STEPS })
      .entries()) {
      if (call) await attempt("bash_run", { command: call }, killAfter);
      else if (outside)
        await world.shell(outside + (repo && commits ? "\nsleep 0.01; git add -A; git commit -qm Step" : ""));
      else if (history[back]) {
        // A loaded machine can end a sandbox late, and its last writes then need force.
        const forced = force || history[back].isCutOff === true;
        const [{ id }, expected] = [history[back], modelUndo(treeNow(), history[back], forced)];
        const tree = await attempt("bash_undo", { id, force: forced }, killAfter);
        if (killAfter === undefined) expect(tree, `step ${index}`).toEqual(expected);
        done.undos++;
      }
    }
    expect(Math.min(done.undos, done.kills, history.length)).toBeGreaterThan(0);
  },
  300_000,
);
