import type { Script, ScriptReading } from "../../../planner/shell.ts";
import { analyse, refusedIn } from "../parse/analyse.ts";
import { chainOf } from "../parse/chain.ts";
import { rewriteUses } from "../parse/rewrite.ts";
import { walkScript } from "../parse/walk.ts";

/** Parsing takes time by size and by nesting, and the host does nothing else meanwhile. This much is about a second. */
const MAX_WORK = 20 * 1024 * 1024;
/** The parser gives up below this depth. */
const MAX_NESTING = 256;

export function readScript(script: Script, owned: string[]): ScriptReading {
  const openings = Math.min(MAX_NESTING, script.script.match(/[$<>](?=[({[])|\(\(|`|\beval\b/g)?.length ?? 0);
  const walk = script.script.length * openings > MAX_WORK ? undefined : walkScript({ ...script, owned });
  if (!walk || walk.tooComplex) return { mentions: [], rewrite: () => ({ obstacles: [] }) };
  const refused = refusedIn(walk);
  const mentions = walk.uses.flatMap(({ binary, args, scope: { env, consumed, cwd, fed = false } }, index) => {
    const command = { binary, words: args.map(({ value }) => value), env, consumed, fed, cwd };
    return refused[index] ? [{ refused: refused[index], command }] : [];
  });
  return {
    mentions,
    get chain() {
      const chain = chainOf(script.script, owned);
      return chain?.length === mentions.length ? chain : undefined;
    },
    rewrite(commands) {
      const rewritten = rewriteUses(walk, commands);
      const after =
        rewritten.script === undefined ? undefined : analyse({ ...script, script: rewritten.script, owned });
      const holds = after?.refused.length === 0 && !after.tooComplex && (!after.syntaxError || walk.syntaxError);
      return holds ? rewritten : { obstacles: rewritten.obstacles };
    },
  };
}
