import { clip } from "./bounded-text.ts";

export const REDACTED = "[redacted]";

/** A shorter value would also match ordinary words and numbers. */
const MIN_SECRET_LENGTH = 4;
const MAX_STRING = 8000;

const SHAPES: [RegExp, string][] = [
  [/(:\/\/)[^\s/"']{1,2000}@/g, `$1${REDACTED}@`],
  [/-----BEGIN [A-Z ]{0,30}PRIVATE KEY[\s\S]*?(-----END [A-Z ]{0,30}PRIVATE KEY[A-Z ]*-----|$)/g, REDACTED],
  [
    /\b(gh[pousr]_|github_pat_|glpat-|npm_|pypi-|hf_|sk-|[sr]k_(live|test)_|xox[abprs]-|dckr_pat_|AIza)(?!config_)[\w-]{16,}/g,
    REDACTED,
  ],
  [/\b(AKIA|ASIA)[A-Z0-9]{16}\b/g, REDACTED],
  [/\beyJ[\w-]{8,2000}\.[\w-]{8,}\.[\w-]*/g, REDACTED],
  [/\b(authorization["']?\s{0,3}[:=]\s{0,3}["']?(?:\w{1,10} )?|bearer )[\w.~+/=-]{6,}/gi, `$1${REDACTED}`],
  [
    /((?:token|secret|passw(?:or)?d|api[_-]?key|access[_-]?key)["']?[=:] ?)("[^"\n]*"|'[^'\n]*'|[^\s&"']+)/gi,
    `$1${REDACTED}`,
  ],
  [/(--(?:password|token) |\s(?:-u|--user) ["']?[\w.@-]{1,100}:(?!\d+\s))[^\s"']+/g, `$1${REDACTED}`],
];

export function redactText(text: string, secrets: readonly string[] = []): string {
  let result = text;
  // Longest first, so that a secret that is part of another does not leave the rest of that one readable.
  const known = secrets.filter(({ length }) => length >= MIN_SECRET_LENGTH).sort((a, b) => b.length - a.length);
  for (const secret of known) result = result.replaceAll(secret, REDACTED);
  // Cut first with a margin, so that the patterns never scan a megabyte, and again after they have had their turn.
  result = clip(result, 3 * MAX_STRING);
  for (const [shape, replacement] of SHAPES) result = result.replace(shape, replacement);
  return clip(result, MAX_STRING);
}
