import { existsSync, lstatSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";

/** Every path below a folder but `.git`, with its mode and content. Names and bytes are Latin-1. */
export function readTree(root, folder = "", tree = {}) {
  const at = (path) => Buffer.concat([Buffer.from(`${root}/`), Buffer.from(path, "latin1")]);
  for (const name of readdirSync(at(folder), "latin1").filter((name) => name !== ".git")) {
    const path = folder ? `${folder}/${name}` : name;
    const stats = lstatSync(at(path));
    const mode = (stats.mode & 0o7777).toString(8);
    if (stats.isSymbolicLink()) tree[path] = `link ${readlinkSync(at(path), "latin1")}`;
    else if (stats.isFile()) tree[path] = `file ${mode} ${readFileSync(at(path), "latin1")}`;
    else tree[path] = `folder ${mode}`;
    if (stats.isDirectory()) readTree(root, path, tree);
  }
  return tree;
}

export function storeOf({ home }, label = "project") {
  const workspaces = join(home, ".local/state/toolcrib/workspaces");
  return join(
    workspaces,
    readdirSync(workspaces).find((name) => name.startsWith(`${label}-`)),
    "undo",
  );
}

/** All that a store holds, as one text. */
export function storedText(world) {
  return existsSync(storeOf(world)) ? JSON.stringify(readTree(storeOf(world))) : "";
}

export function storedBytes(world) {
  return Object.keys(readTree(storeOf(world)))
    .map((path) => lstatSync(join(storeOf(world), path)))
    .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);
}

/** Kills a server and waits until it is gone. Its sandboxes end with it. */
export async function kill({ client, pid }) {
  const closed = new Promise((resolve) => {
    client.onclose = resolve;
  });
  process.kill(pid, "SIGKILL");
  await closed;
}
