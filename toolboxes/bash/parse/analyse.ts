import { relative } from "node:path";
import { isRunTime } from "../../../protocol/run-time-words.ts";
import type { RefusedCommand } from "../../../protocol/wire.ts";
import { type Subject, type Walk, walkScript } from "./walk.ts";

export interface Analysis extends Pick<Walk, "syntaxError" | "tooComplex"> {
  refused: RefusedCommand[];
}

/** Each could carry the whole script's input. */
const MAX_WITH_INPUT = 10;

/** Finds every use of an owned binary by a name that can be read from the script. */
export function analyse(subject: Subject): Analysis {
  const walk = walkScript(subject);
  return { refused: refusedIn(walk), syntaxError: walk.syntaxError, tooComplex: walk.tooComplex };
}

export function refusedIn({ uses, marks, subject }: Walk): RefusedCommand[] {
  return uses.map(({ binary, args, scope: { cwd, env, input } }, place) => {
    const indexes = (isGlob: boolean): number[] =>
      args.flatMap(({ value }, index) => {
        const found = marks.piecesOf(value).filter((piece) => typeof piece !== "string");
        return found.some(({ kind, text }) => (kind === "pattern" && !/^(\{|.\()/.test(text)) === isGlob)
          ? [index]
          : [];
      });
    return {
      binary,
      args: args.map(({ value }) => marks.show(value)),
      dynamic: indexes(false),
      globs: indexes(true),
      cwd: cwd && (relative(subject.workspace, cwd) || "."),
      stdin: input && !isRunTime(input.value) && place < MAX_WITH_INPUT ? input.value : undefined,
      env: Object.fromEntries(Object.entries(env).map(([name, value]) => [name, marks.show(value)])),
    };
  });
}
