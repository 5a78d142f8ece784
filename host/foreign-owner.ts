import { peek } from "../registry/links.ts";

/** The first of these that root cannot write from a sandbox, where it has lost the right to override permissions. */
export function foreignOwner(paths: string[]): { cause: string; fix: string } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  for (const path of paths) {
    const stats = peek(path);
    if (!stats || stats.uid === 0 || stats.mode & (process.getgroups?.().includes(stats.gid) ? 0o020 : 0o002)) continue;
    return {
      cause: `${path} is owned by another user (uid ${stats.uid}), and root cannot write it from a sandbox, where it has no privileges`,
      fix: `Run toolcrib as the owner (in a container: --user ${stats.uid}:${stats.gid}), or give the files to root with chown -R.`,
    };
  }
  return undefined;
}
