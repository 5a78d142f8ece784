import { mkdirSync, readlinkSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { entriesOf, peek } from "../registry/links.ts";
import { PRIVATE_FOLDERS } from "../sandbox-profiles/bwrap.ts";
import { type Policy, type Rule, ruleAt } from "../sandbox-profiles/policy.ts";
import { upFrom } from "../system/paths.ts";

type Point = Pick<Rule, "path" | "folder">;

/**
 * bwrap makes each mount point that is missing. Inside a granted folder that fails if the grant is read-only, and
 * leaves the mount point on the machine if it is not. So such a folder is rebuilt in `scratch`, where the mount point
 * can be added, and its real entries are mounted one by one. The rebuilt folder itself takes no new entries.
 */
export function withMountPoints(policy: Policy, scratch: string): Policy {
  const isCovered = coveredBy(policy.rules.filter(({ source, folder }) => source && folder));
  const rules = policy.rules.filter(({ path }) => !isCovered(path));
  const points = [...PRIVATE_FOLDERS.map((path) => ({ path, folder: true })), ...rules.filter(({ source }) => source)];
  const lacking = points.filter((point) => isGranted(rules, dirname(point.path)) && !exists(point));
  for (const [index, folder] of [...new Set(lacking.map(nearestFolder))].sort().entries()) {
    const wanted = lacking.filter((point) => nearestFolder(point) === folder);
    const added = rebuild(folder, wanted, rules, join(scratch, String(index)));
    const own = rules.findIndex(({ path }) => path === folder);
    rules.splice(own, own < 0 ? 0 : 1, ...added);
    rules.sort((a, b) => a.path.length - b.path.length);
  }
  return { ...policy, rules, masks: policy.masks.filter(({ path }) => !isCovered(path)) };
}

/** What the machine has below a folder is out of sight once another is mounted there, and needs no rule or mask. */
function coveredBy(substitutes: Rule[]): (path: string) => boolean {
  return (path) => {
    const above = ruleAt(substitutes, dirname(path));
    return above?.source !== undefined && !peek(join(above.source, relative(above.path, path)));
  };
}

/** Everywhere else, bwrap makes its mount points in a folder of the sandbox's own. */
function isGranted(rules: Rule[], folder: string): boolean {
  const rule = ruleAt(rules, folder);
  return rule !== undefined && rule.access !== "none" && !rule.source;
}

function exists({ path, folder }: Point): boolean {
  const stats = peek(path);
  return stats !== undefined && !stats.isSymbolicLink() && stats.isDirectory() === folder;
}

function nearestFolder({ path }: Point): string {
  return upFrom(dirname(path)).find((parent) => peek(parent)?.isDirectory()) ?? "/";
}

/** Makes the frame of `folder` on disk, and returns the rules that mount it and fill it. */
function rebuild(folder: string, wanted: Point[], rules: Rule[], frame: string): Rule[] {
  const access = ruleAt(rules, folder)?.access ?? "none";
  for (const point of wanted) makePoint(join(frame, relative(folder, point.path)), point.folder);
  const entries = entriesOf(folder).flatMap((name): Rule[] => {
    const path = join(folder, name);
    const stats = peek(path);
    if (!stats || peek(join(frame, name))) return [];
    if (stats.isSymbolicLink()) {
      symlinkSync(readlinkSync(path), join(frame, name));
      return [];
    }
    makePoint(join(frame, name), stats.isDirectory());
    const isSettled = PRIVATE_FOLDERS.includes(path) || rules.some((rule) => rule.path === path);
    return isSettled ? [] : [{ path, access, folder: stats.isDirectory() }];
  });
  return [{ path: folder, access: "read", folder: true, source: frame }, ...entries];
}

function makePoint(path: string, folder: boolean): void {
  mkdirSync(folder ? path : dirname(path), { recursive: true });
  if (!folder) writeFileSync(path, "");
}
