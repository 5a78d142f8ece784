import { signalProcess } from "../../system/signal.ts";
import { type Member, readProc } from "./processes.ts";

/** The kit's names for its resident shells, and for the variable that marks all that one command starts. */
export const LAUNCHER = "toolcrib-launcher\0";
const MARK = /(?:^|\0)(TOOLCRIB_CALL=[^\0]*)/;

export interface Household {
  /** The toolbox's own processes. */
  own: Member[];
  /** For each command, the processes that it started, as far as parents, groups and marks tell. */
  families: Member[][];
}

/** Takes members parents first, and the sandbox's ids for the processes that it started with. */
export function sortIntoFamilies(members: Member[], founders: ReadonlySet<number>): Household {
  const own = new Map<number, Member>();
  const families = new Set<Member[]>();
  const byTie = new Map<string, Member[]>();
  const init = members[0]?.pid;
  for (const member of members) {
    const { id, pid, parent, group } = member;
    const isLauncher = parent !== init && own.has(parent) && readProc(`/proc/${pid}/cmdline`).startsWith(LAUNCHER);
    if (founders.has(id) || isLauncher) {
      own.set(pid, member);
      continue;
    }
    const inherited = byTie.get(`process ${parent}`);
    const mark = inherited ? undefined : MARK.exec(readProc(`/proc/${pid}/environ`))?.[1];
    const ties = [`process ${pid}`, ...(own.has(group) ? [] : [`group ${group}`]), ...(mark ? [mark] : [])];
    const family = inherited ?? ties.map((tie) => byTie.get(tie)).find(Boolean) ?? [];
    family.push(member);
    families.add(family);
    for (const tie of ties) byTie.set(tie, family);
  }
  return { own: [...own.values()], families: [...families] };
}

/** Whole groups go first: a signal to a group also reaches a child that is being forked at that moment. */
export function endFamily(family: Member[], own: Member[]): void {
  const groups = new Set(family.map(({ group }) => group));
  for (const { group } of own) groups.delete(group);
  for (const group of groups) if (group > 1) signalProcess(-group, "SIGKILL");
  for (const { pid } of family) signalProcess(pid, "SIGKILL");
}

/** Such as "sleep (200), bash". */
export function nameFamily(family: Member[]): string {
  const counts = new Map<string, number>();
  for (const { name } of family) counts.set(name, (counts.get(name) ?? 0) + 1);
  const names = [...counts].map(([name, count]) => name.replace(/[^ -~]/g, "?") + (count > 1 ? ` (${count})` : ""));
  return [...names.slice(0, 6), ...(names.length > 6 ? ["and more"] : [])].join(", ");
}
