import { readlinkSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Plan } from "../../planner/plan.ts";
import { peek } from "../../registry/links.ts";
import type { Site } from "../../registry/site.ts";
import { accessAt } from "../../sandbox-profiles/policy.ts";
import { isInside, upFrom } from "../../system/paths.ts";

const MAX_LINKS = 40;
const HOMES = /^\/(root(\/|$)|(home|Users)\/)/;

/** A script can print any error. So no hint may depend on what is at such a path, or the script could ask for it. */
export function isPersonal(site: Site, { rules }: Plan, path: string): boolean {
  return (isInside(path, site.home) || HOMES.test(path)) && accessAt(rules, path) === "none";
}

/** Where a path leads, found without a look at anything personal, or into /proc. */
export function locate(site: Site, plan: Plan, given: string): string {
  const targetOf = (path: string): string | undefined => {
    if (isPersonal(site, plan, path) || isInside(path, "/proc"))
      return plan.links.find((link) => link.path === path)?.target;
    return peek(path)?.isSymbolicLink() ? readlinkSync(path) : undefined;
  };
  let path = given;
  for (let followed = 0; followed < MAX_LINKS; followed++) {
    const link = upFrom(path).findLast(targetOf);
    if (!link) return path;
    path = resolve(dirname(link), join(targetOf(link) ?? "", path.slice(link.length)));
  }
  // A chain that long was not followed to its end, so the path must not be looked at.
  return "/proc";
}
