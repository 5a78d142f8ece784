import { chmodSync, mkdirSync, rmdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";
import { peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { accessAt } from "../../sandbox-profiles/policy.ts";
import { type Deferred, deferred } from "../../system/deferred.ts";
import { isInside } from "../../system/paths.ts";
import type { Instance } from "../instance.ts";
import { findHolders } from "./holders.ts";
import { canMend, runMounts } from "./mend.ts";
import { mountsOf } from "./mount-table.ts";
import { Pause } from "./pause.ts";

interface Hold {
  paths: string[];
  /** One for each sandbox that it is in. */
  folders: string[];
  over: Deferred<void>;
  timer: NodeJS.Timeout;
}

/** For a holder that was cancelled, and so cannot say that it is done. */
export const LONGEST_PIN_MS = 120_000;
const MAX_HOLDS = 64;

/**
 * Keeps workspace paths from being renamed or removed for a moment, while something outside every sandbox opens them
 * by name. A mount point cannot be moved, so each path becomes one, in a second view that the sandbox cannot enter.
 */
export class Pins {
  private readonly site: Site;
  private readonly onRelease: (id: number) => void;
  private readonly sandboxes = new Set<Instance>();
  private readonly holds = new Map<number, Hold>();
  private serial = 0;

  constructor(site: Site, onRelease: (id: number) => void) {
    this.site = site;
    this.onRelease = onRelease;
  }

  async admit(instance: Instance): Promise<void> {
    this.sandboxes.add(instance);
    instance.ended.then(() => this.sandboxes.delete(instance));
    await Promise.all(
      [...this.holds.values()].map(async (hold) => (await this.put(hold, instance)) || hold.over.promise),
    );
  }

  /** Returns the id to release, or nothing if some sandbox cannot take the pins. */
  async pin(paths: string[]): Promise<number | undefined> {
    if (this.holds.size >= MAX_HOLDS || paths.some((path) => !isInside(dirname(path), this.site.workspace))) {
      throw new ToolcribError("DENIED", `Only paths in the workspace can be pinned, by ${MAX_HOLDS} calls at once.`);
    }
    const id = ++this.serial;
    const timer = setTimeout(() => this.release(id), LONGEST_PIN_MS).unref();
    const hold: Hold = { paths: [...new Set(paths)], folders: [], over: deferred(), timer };
    this.holds.set(id, hold);
    const held = await Promise.all([...this.sandboxes].map((instance) => this.put(hold, instance)));
    if (held.every(Boolean)) return id;
    this.release(id);
    return undefined;
  }

  /** Returns whether the pins had held until now. */
  release(id: number): boolean {
    const hold = this.holds.get(id);
    if (!hold) return false;
    this.holds.delete(id);
    clearTimeout(hold.timer);
    hold.folders.forEach(removeView);
    hold.over.resolve();
    this.onRelease(id);
    return true;
  }

  private async put(hold: Hold, instance: Instance): Promise<boolean> {
    const { site } = this;
    const { entrance, plan, setupFolder } = instance;
    // The deepest come first, since each pin covers what is below it.
    const paths = hold.paths
      .filter((path) => accessAt(plan.rules, dirname(path)) === "write")
      .sort((a, b) => b.length - a.length);
    if (paths.length === 0 || !instance.alive) return true;
    if (!canMend(site, entrance)) return false;
    const folder = join(setupFolder, `pins-${++this.serial}`);
    const view = join(folder, "view");
    mkdirSync(view, { recursive: true });
    chmodSync(folder, 0);
    hold.folders.push(folder);
    const inView = (path: string): string => join(view, relative(site.workspace, path));
    // The view itself is covered last, since it would lack any guard that is added later.
    const covers = [...paths, site.workspace].map((path) =>
      peek(path)?.isDirectory()
        ? ["-t", "tmpfs", "-o", "ro", "pin", inView(path)]
        : ["--bind", "/dev/null", inView(path)],
    );
    const before = mountsOf(entrance.pid);
    await runMounts({ site, entrance }, [["--rbind", site.workspace, view], ...covers]);
    const added = mountsOf(entrance.pid).filter(
      ({ id, path }) => !before.some((old) => old.id === id && old.path === path),
    );
    if (paths.every((path) => added.some((mount) => mount.path === inView(path))))
      return bindsEveryProcess(entrance.pid);
    // A path that has become a symlink can lead its pin anywhere.
    if (added.some(({ path }) => !isInside(path, view)))
      await instance.abort("a path was replaced while it was pinned");
    return !instance.alive;
  }
}

/** A pin does not bind a process that is in, or can enter, a mount namespace from before it. One made later has it too. */
async function bindsEveryProcess(first: number): Promise<boolean> {
  const pause = new Pause(first);
  try {
    return (await pause.whileStill(() => findHolders(pause.members, first, [], mountsOf(first))))?.length === 0;
  } finally {
    pause.resume();
  }
}

/** Removing a mount point drops its mounts in every other namespace. */
function removeView(folder: string): void {
  try {
    chmodSync(folder, 0o700);
    rmdirSync(join(folder, "view"));
    rmdirSync(folder);
  } catch {
    // It has gone with its sandbox.
  }
}
