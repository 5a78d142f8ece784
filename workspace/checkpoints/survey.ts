import type { History } from "../../planner/history.ts";
import type { Site } from "../../registry/site.ts";
import { toLatin1 } from "../../text/latin1.ts";
import type { ShellAccess } from "./access.ts";
import { Copier } from "./copier.ts";
import { append, Mirror } from "./mirror.ts";
import { pace } from "./pace.ts";
import { type Change, isOutside, isSame, mergeChanges, type State, splitPath } from "./state.ts";
import type { Store } from "./store.ts";

export interface SurveySources {
  site: Site;
  store: Store;
  access: ShellAccess;
  history: History;
  watch(folder: string): boolean;
  makeRoom(bytes: number): Promise<void>;
}

export interface Surveyed {
  /** Copies of the states, which stay as they are. */
  changes: Change[];
  touched: Map<string, string[]>;
}

/** Finds what has changed since it last looked, and has the content of both sides in hand. */
export class Survey {
  readonly root: string;
  readonly mirror: Mirror;
  readonly copier: Copier;
  /** The paths, relative to the workspace, that its repositories have news about. */
  readonly news: () => string[];
  private underWay: Change[] = [];

  constructor({ site, store, access, history: kind, watch, makeRoom }: SurveySources) {
    const root = toLatin1(site.workspace);
    const history = kind.open(site, access);
    const fileLimit = (): number => store.limits().file_mb * 2 ** 20;
    this.root = root;
    this.mirror = new Mirror({
      root,
      access,
      history,
      metadata: kind.entry,
      ruleFiles: kind.ruleFiles,
      fileLimit,
      watch,
    });
    this.copier = new Copier({ root, store, mirror: this.mirror, access, fileLimit, makeRoom });
    this.news = () =>
      history.news().flatMap((path) => (path.startsWith(`${root}/`) ? path.slice(root.length + 1) : []));
  }

  /** With `quiet` it only brings the mirror up to date. Content that is not read within `copyMs` is left for later. */
  async take(paths: Iterable<string>, quiet: boolean, copyMs: number): Promise<Surveyed> {
    const { changes: found, touched, unread } = await this.mirror.look(paths, quiet);
    const deadline = performance.now() + copyMs;
    this.underWay = found;
    for (const path of await this.copier.copy(unread, deadline)) {
      const [folder, name] = splitPath(path);
      if (!unread.has(path)) append(touched, folder, name);
    }
    const changes = new Map<string, Change>();
    for (const { path, before, after } of found) {
      if (isSame(before, after) || isUncovered(before, after)) continue;
      if (before) await this.copier.secure(path, before, deadline);
      if (!isSame(before, after))
        mergeChanges(changes, [{ path, before: before && { ...before }, after: after && { ...after } }]);
      await pace();
    }
    this.underWay = [];
    return { changes: [...changes.values()], touched };
  }

  /** Every state whose content it may yet need from the store. */
  *states(): Generator<State | undefined> {
    for (const { loose } of this.mirror.folders.values()) yield* loose.values();
    for (const { before } of this.underWay) yield before;
  }
}

/** Of what is not covered, only the loss is worth a mention. */
function isUncovered(before: State | undefined, after: State | undefined): boolean {
  return isOutside(after) && (!before || isOutside(before));
}
