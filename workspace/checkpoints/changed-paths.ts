import { toLatin1 } from "../../text/latin1.ts";
import { reportsEveryChange } from "../event-support.ts";
import type { Subscription, Watcher } from "../watcher.ts";

/** Past these, looking at everything is the better choice. The user's editor needs watches too. */
const MAX_PATHS = 100_000;
const MAX_FOLDERS = 60_000;

/** Collects the paths that had an event. It does nothing else while a call runs. */
export class ChangedPaths {
  private readonly root: string;
  private readonly subscription: Subscription;
  private readonly hasEvents: boolean;
  private readonly folders = new Set<string>();
  private paths = new Set<string>();

  constructor(workspace: string, watcher: Watcher) {
    this.root = toLatin1(workspace);
    this.hasEvents = reportsEveryChange(workspace);
    this.subscription = watcher.subscribe({
      onChange: ({ path, kind }) => {
        const absolute = path.toString("latin1");
        if (kind === "entry") this.folders.delete(absolute);
        this.add(absolute.slice(this.root.length + 1));
      },
      onOverflow: () => this.add(""),
    });
  }

  get isEmpty(): boolean {
    return this.paths.size === 0;
  }

  add(path: string): void {
    this.paths.add(this.paths.size < MAX_PATHS ? path : "");
  }

  take(): Set<string> {
    const { paths } = this;
    this.paths = new Set();
    return paths;
  }

  watch(folder: string): boolean {
    if (!this.hasEvents || (this.folders.size >= MAX_FOLDERS && !this.folders.has(folder))) return false;
    this.folders.add(folder);
    return this.subscription.add(Buffer.from(folder, "latin1")) !== "refused";
  }

  close(): void {
    this.subscription.close();
  }
}
