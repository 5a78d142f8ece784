import type { Context } from "../spec.ts";

/** Removes or moves metadata that is read-only for the shell. `from` and `to` are the absolute paths of each `.git`. */
export async function withGuardsLifted(
  context: Context,
  _from: string[],
  to: string[],
  work: () => Promise<unknown>,
): Promise<void> {
  await work();
  if (to.length > 0) await context.ask("protect", { paths: to });
}
