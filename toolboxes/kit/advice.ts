import { formatCall } from "../../protocol/names.ts";
import type { Advice, Fields, RefusedCommand, Suggestion } from "../../protocol/wire.ts";

/** The nearest calls for a command, and the parts of the command that they do not cover. */
export interface Translation {
  calls: Suggestion[];
  lost?: string[];
  note?: string;
}

/** One call. Arguments that are unset, false or empty lists are left out. */
export function ready(tool: string, fields: Fields = {}): Suggestion {
  const given = Object.entries(fields).filter(
    ([, value]) => value !== undefined && value !== false && !(Array.isArray(value) && value.length === 0),
  );
  return { tool, arguments: Object.fromEntries(given) };
}

/** Advice without a call. */
export function inexact(note: string): Translation {
  return { calls: [], note };
}

/** Offers the calls as ready only when nothing was lost and every argument is known. Otherwise it says what differs. */
export function suggestFrom(command: RefusedCommand, { calls, lost = [], note }: Translation): Advice {
  const unknown = command.dynamic.map((index) => command.args[index]);
  const caveats = [
    lost.length > 0 && `This did not carry over: ${lost.join(" ")}.`,
    unknown.length > 0 && `Fill in what is known only at run time: ${unknown.join(" ")}.`,
    command.cwd === undefined && "The folder it would run in is known only at run time.",
  ].filter(Boolean);
  if (calls.length === 0 || caveats.length === 0) return { calls, note };
  return {
    calls: [],
    note: [`The nearest is ${calls.map(formatCall).join(" then ")}.`, ...caveats, note ?? ""].join(" ").trim(),
  };
}
