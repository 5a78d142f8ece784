import type { Context } from "../spec.ts";

/**
 * Removes or moves metadata that is read-only for the shell. `from` and `to` are the absolute paths of each `.git`.
 * The shell's mounts follow a rename and fall away with a removal, so only the host's record has to change.
 */
export async function withGuardsLifted(
  context: Context,
  from: string[],
  to: string[],
  work: () => Promise<unknown>,
): Promise<void> {
  await work();
  await context.ask("release", { paths: from.map((dotGit) => dotGit.replace(/\/\.git$/, "")) });
  if (to.length > 0) await context.ask("protect", { paths: to });
}
