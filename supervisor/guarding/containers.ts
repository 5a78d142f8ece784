import { dirname } from "node:path";
import type { Container } from "../../planner/container.ts";
import { messageOf } from "../../protocol/errors.ts";
import type { Rule } from "../../sandbox-profiles/policy.ts";
import { isInside } from "../../system/paths.ts";
import { type TreeWatch, watchTree } from "../../workspace/tree.ts";
import { readVouchers } from "../../workspace/vouchers.ts";
import { canMend, mend } from "./mend.ts";
import { mountAt } from "./mount-commands.ts";
import { isReadOnly, mountsOf } from "./mount-table.ts";
import { Pause } from "./pause.ts";
import type { Sentry } from "./sentry.ts";

export interface ContainerListener {
  onEnded(what: string[], paths: string[]): void;
  onTouched(path: string): void;
}

/**
 * Keeps the guards in one toolbox's containers. Only root can add a mount to a running one. For anyone else it runs
 * on with a protected path exposed, and is killed by the first write there.
 */
export class Containers {
  /** As last listed. */
  all: Container[] = [];
  private readonly sentry: Sentry;
  private readonly list: () => Promise<Container[]>;
  private readonly listener: ContainerListener;
  private readonly exposed = new Map<string, { ids: Set<string>; tree: TreeWatch }>();

  constructor(sentry: Sentry, list: () => Promise<Container[]>, listener: ContainerListener) {
    this.sentry = sentry;
    this.list = list;
    this.listener = listener;
  }

  get mayWrite(): boolean {
    return this.all.some(({ views }) => views.some(({ writes }) => writes));
  }

  async refresh(): Promise<Container[]> {
    this.all = await this.list();
    for (const [path, { ids }] of this.exposed) if (!this.all.some(({ id }) => ids.has(id))) this.unexpose(path);
    return this.all;
  }

  exposes(path: string): boolean {
    return [...this.exposed.keys()].some((top) => isInside(path, top));
  }

  /** `mustHold` names the paths where even one write is too many. */
  async guard(gaps: Rule[], rules: Rule[], mustHold: (path: string) => boolean): Promise<void> {
    const { site } = this.sentry;
    const work = this.all.map(async (container) => {
      const needed = container.running ? neededIn(container, gaps) : [];
      if (needed.length === 0) return;
      const { id, pid, spareFolder: spare } = container;
      const [entrance, paths] = [pid === undefined ? undefined : { pid }, needed.map(({ path }) => path)];
      if (canMend(site, entrance)) {
        const pause = new Pause(entrance.pid, true);
        try {
          const ended = await mend({ site, entrance, pause, gaps: needed, rules, spare });
          if (!ended) return await this.kill(container, paths);
          const where = ` in the container ${container.name}`;
          if (ended.length > 0)
            this.listener.onEnded(
              ended.map((command) => command + where),
              paths,
            );
        } finally {
          pause.resume();
        }
      } else if (!needed.every(({ path, access }) => access === "read" && !mustHold(path) && this.expose(path, id))) {
        await this.kill(container, paths);
      }
    });
    await Promise.all(work);
  }

  /** Kills those that could still write a path which has to hold from now on. */
  async insist(mustHold: (path: string) => boolean): Promise<void> {
    await Promise.all([...this.exposed.keys()].filter(mustHold).map((path) => this.killExposing(path)));
  }

  close(): void {
    for (const path of this.exposed.keys()) this.unexpose(path);
  }

  private async kill(container: Container, paths: string[]): Promise<void> {
    await container.kill();
    this.listener.onEnded([`the container ${container.name}`], paths);
  }

  /** Returns whether the path can be watched. */
  private expose(path: string, id: string): boolean {
    const { watcher, site, log } = this.sentry;
    const onWrite = (): void => {
      this.killExposing(path).then(
        (wasExposed) => wasExposed && this.listener.onTouched(path),
        (error: unknown) => log.warn({}, messageOf(error)),
      );
    };
    const exposure = this.exposed.get(path) ?? {
      ids: new Set(),
      tree: watchTree(watcher, dirname(path), {
        enters: (folder) => isInside(folder.toString(), path),
        onChange(change) {
          const changed = change.path.toString();
          const isWrite = changed === path ? change.kind === "content" : isInside(changed, path);
          if (isWrite && !readVouchers(site)(changed, { strict: true })) onWrite();
        },
        onOverflow: onWrite,
      }),
    };
    this.exposed.set(path, exposure);
    exposure.ids.add(id);
    return exposure.tree.complete;
  }

  private async killExposing(path: string): Promise<boolean> {
    const ids = this.exposed.get(path)?.ids;
    this.unexpose(path);
    const found = ids ? (await this.refresh()).filter(({ id }) => ids.has(id)) : [];
    await Promise.all(found.filter(({ running }) => running).map((container) => this.kill(container, [path])));
    return found.length > 0;
  }

  private unexpose(path: string): void {
    this.exposed.get(path)?.tree.close();
    this.exposed.delete(path);
  }
}

/** A container cannot see a file that holds a redacted text, so the real one is hidden instead. */
function neededIn({ pid, views }: Container, gaps: Rule[]): Rule[] {
  const mounts = pid === undefined ? [] : mountsOf(pid);
  const isExposed = ({ path, access }: Rule): boolean => {
    const showing = views.filter(({ source }) => isInside(path, source) || isInside(source, path));
    if (access === "none") return showing.length > 0;
    const mount = mountAt(mounts, path);
    return access === "read" && showing.some(({ writes }) => writes) && !(mount && isReadOnly(mount));
  };
  return gaps.map(({ source, ...rule }): Rule => (source ? { ...rule, access: "none" } : rule)).filter(isExposed);
}
