import { chmodSync, existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { copyForUser } from "./own-copy.ts";
import { CLI } from "./world.ts";

const PATIENCE = { timeout: 30_000, interval: 20 };

export const eventually = (look) => expect.poll(look, PATIENCE);

/** A file's text in the workspace, or undefined. */
export function textOf(world, path) {
  const file = join(world.workspace, path);
  return existsSync(file) ? readFileSync(file, "utf8") : undefined;
}

/** As editors save: a new file, renamed over the old one. */
export function saveByRename(world, path, text) {
  const draft = world.write(join(world.root, "draft"), text);
  // So that only a guard keeps an ordinary user from writing it.
  chmodSync(draft, 0o666);
  renameSync(draft, join(world.workspace, path));
}

export async function pendingIn(world) {
  return JSON.parse((await world.cli(["pending", "--json"])).stdout);
}

export async function auditOf(world, event) {
  const { stdout } = await world.cli(["log", "--json", "--event", event]);
  return stdout.split("\n").flatMap((line) => (line ? JSON.parse(line) : []));
}

/** A script that leaves a loop behind. Each round tries `action`, and adds y or n to the file `NAME.log`. */
export function loop(name, action) {
  return `(while :; do if (${action}); then printf y; else printf n; fi >> ${name}.log; sleep 0.01; done) >/dev/null 2>&1 &`;
}

/** Waits until a loop, which is still running, has been refused many times in a row since this was called. */
export async function untilRefused(world, name) {
  const start = textOf(world, `${name}.log`)?.length ?? 0;
  await eventually(() => textOf(world, `${name}.log`)?.slice(start)).toMatch(/n{15}$/);
}

/** Starts toolcrib through other programs from now on. */
export function launchThrough(world, words, toolcrib = [process.execPath, CLI]) {
  world.launcher = (args) => [words[0], [...words.slice(1), ...toolcrib, ...args]];
  return world;
}

/** Starts toolcrib as an ordinary user from now on, who gets the whole world. */
export function asOrdinaryUser(world, groups = "--clear-groups") {
  const { node, cli } = copyForUser(world);
  return launchThrough(world, ["setpriv", "--reuid=65534", "--regid=65534", groups], [node, cli]);
}
