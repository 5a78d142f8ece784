/** Nix quotes every value with single quotes, so this is one assignment, however many lines it has. */
const STATEMENT = /(?:'[^']*'|\\.|[^'\\\n])*\n/y;
const HEADER = /^(\S+) \(\)\n\{/gm;
const TRAILER = '\nPATH="$PATH';
/** A hook with one of these may call a function that it does not name. */
const INDIRECT = /(^|[\s;&|('{`])(source|eval|\.)\s|(^|[\n;&|('{`])\s*"?\$/;

/**
 * A dev shell defines hundreds of functions, which bash takes milliseconds to read for each call. No script inherits
 * them, so they are left out unless the `shellHook` may call one.
 */
export function withoutUnusedFunctions(script: string): string {
  let [start, hook] = [0, ""];
  for (;;) {
    STATEMENT.lastIndex = start;
    const [statement] = STATEMENT.exec(script) ?? [];
    if (statement === undefined) return script;
    if (/^\S+ \(\)\n$/.test(statement)) break;
    if (statement.startsWith("shellHook=")) hook = statement.slice("shellHook=".length);
    start += statement.length;
  }
  const end = script.lastIndexOf(TRAILER) + 1;
  const words = new Set(hook.split(/[^\w.:-]+/));
  const isNamed = [...script.slice(start, end).matchAll(HEADER)].some(([, name = ""]) => words.has(name));
  return end <= start || isNamed || INDIRECT.test(hook) ? script : script.slice(0, start) + script.slice(end);
}
