import type { Toolbox } from "../../registry/toolbox.ts";
import { type UndoLimits, undoSettings } from "../../schemas/undo-settings.ts";

const parsed = new WeakMap<Toolbox, UndoLimits | false>();

/** Nothing when undo is off. So it is with a wrong setting, since a guess at a limit could sweep too much. */
export function limitsOf(shell: Toolbox | undefined): UndoLimits | undefined {
  if (!shell) return undefined;
  const limits = parsed.get(shell) ?? undoSettings.safeParse(shell.manifest.spec?.undo).data ?? false;
  parsed.set(shell, limits);
  return limits || undefined;
}
