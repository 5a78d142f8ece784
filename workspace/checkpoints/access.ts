import { closeSync, fstatSync, readdirSync } from "node:fs";
import type { ShellFiles } from "../../planner/history.ts";
import { levelSource, type PathPattern, patternSource } from "../../planner/patterns.ts";
import type { Access, Rule } from "../../sandbox-profiles/policy.ts";
import { isInside, upFrom } from "../../system/paths.ts";
import { fromLatin1, toLatin1 } from "../../text/latin1.ts";
import { anchored, openFile, readBytes } from "./anchor.ts";

/** The patterns also cover the paths that are absent now, and so have no rule. */
export interface ShellPolicy {
  rules: Rule[];
  protect: PathPattern[];
  hide: PathPattern[];
}

/** What the shell may do with a path, which is all that undo may do. Paths are absolute and Latin-1. */
export class ShellAccess implements ShellFiles {
  /** Changes when other paths may be hidden. */
  hiddenKey = "";
  private readonly stateFolder: string;
  private readonly workspace: string;
  private policy?: ShellPolicy;
  private rules = new Map<string, Access>();
  private leadsToGrant = new Set<string>();
  private hasHidden = true;
  private hide = /^(?!)/;
  private hiddenName = /^(?!)/;
  private protect = /^(?!)/;

  constructor(workspace: string, stateFolder: string) {
    this.workspace = toLatin1(workspace);
    this.stateFolder = toLatin1(stateFolder);
  }

  adopt(policy: ShellPolicy): void {
    if (policy.rules === this.policy?.rules) return;
    this.policy = policy;
    this.rules = new Map(policy.rules.map(({ path, access }) => [toLatin1(path), access]));
    const inside = [...this.rules].filter(([path]) => isInside(path, this.workspace));
    const closed = inside.filter(([, access]) => access === "none");
    this.leadsToGrant = new Set(inside.flatMap(([path, access]) => (access === "none" ? [] : upFrom(path))));
    this.hide = anyOf(policy.hide.map(patternSource));
    this.protect = anyOf(policy.protect.map(patternSource));
    const lastLevel = ({ base, levels }: PathPattern): string => levels.at(-1) ?? base.slice(base.lastIndexOf("/") + 1);
    this.hiddenName = anyOf(policy.hide.map((pattern) => `^${levelSource(lastLevel(pattern))}$`));
    this.hasHidden =
      closed.length > 0 || this.at(this.workspace) === "none" || isInside(this.stateFolder, this.workspace);
    this.hiddenKey = JSON.stringify([closed, this.hide.source, this.at(this.workspace) === "none"]);
  }

  /** For an entry of a folder that is not hidden. It is quick for the many that no rule names. */
  hides(folder: string, name: string): boolean {
    if (!this.hasHidden && !this.hiddenName.test(fromLatin1(name))) return false;
    const path = `${folder}/${name}`;
    const isPlain = !this.rules.has(path) && !this.leadsToGrant.has(folder) && !this.hiddenName.test(fromLatin1(name));
    return path === this.stateFolder || (!isPlain && this.at(path) === "none" && !this.leadsToGrant.has(path));
  }

  at(path: string): Access {
    const text = fromLatin1(path);
    if (isInside(path, this.stateFolder) || this.hide.test(text)) return "none";
    const step = upFrom(path).find((candidate) => this.rules.has(candidate));
    const access = this.rules.get(step ?? "") ?? "none";
    return access === "write" && this.protect.test(text) ? "read" : access;
  }

  isFixed(path: string): boolean {
    return this.at(path) === "read";
  }

  open(path: string): number | undefined {
    try {
      return this.at(path) === "none" ? undefined : openFile(path);
    } catch {
      return undefined;
    }
  }

  read(path: string, maxBytes: number): Buffer | undefined {
    const descriptor = this.open(path);
    if (descriptor === undefined) return undefined;
    try {
      const { size } = fstatSync(descriptor);
      return size > maxBytes ? undefined : readBytes(descriptor, size);
    } finally {
      closeSync(descriptor);
    }
  }

  list(folder: string): string[] {
    try {
      return this.at(folder) === "none" ? [] : anchored(folder, (locate) => readdirSync(locate("."), "latin1"));
    } catch {
      return [];
    }
  }
}

/** The file systems of macOS ignore case. */
function anyOf(sources: string[]): RegExp {
  return new RegExp(sources.join("|") || "^(?!)", process.platform === "darwin" ? "i" : "");
}
