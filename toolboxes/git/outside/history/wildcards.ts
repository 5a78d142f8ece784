/** One step of a pattern: a test of one character, `*`, `**` at the end, or `**` with its slash. */
type Step = RegExp | string | typeof NAME | typeof REST | typeof FOLDERS;

const [NAME, REST, FOLDERS] = [1, 2, 3] as const;
const TOKEN = /(?<=^|\/)\*{2,}(?:\/|$)|\*|\\.|\[[!^]?\]?(?:\[:[a-z]+:\]|\\.|[^\]\\]){0,200}\]|./gs;
const CLASSES: Record<string, string> = {
  alnum: "a-zA-Z0-9",
  alpha: "a-zA-Z",
  blank: " \\t",
  digit: "0-9",
  lower: "a-z",
  space: " \\t-\\r",
  upper: "A-Z",
  xdigit: "0-9a-fA-F",
};

/**
 * A pattern of gitignore(5), as a test of a path relative to the pattern's file. The shell can write these patterns, and
 * a regular expression for `*a*a*a*a*b` would hold up the host for hours, so all ways to match are followed at once.
 */
export function compileWildcards(pattern: string): (path: string, name: string) => boolean {
  const isAnchored = pattern.includes("/");
  const text = pattern.replace(/^\//, "");
  if (!/[*?[\\]/.test(text)) return (path, name) => (isAnchored ? path : name) === text;
  const steps = (text.match(TOKEN) ?? []).map(stepOf);
  const ending = steps.slice(steps.findLastIndex((step) => typeof step !== "string") + 1).join("");
  return (path, name) => path.endsWith(ending) && matches(steps, isAnchored ? path : name);
}

function stepOf(token: string): Step {
  if (token.startsWith("**") && token.endsWith("/")) return FOLDERS;
  if (token.startsWith("*")) return token.length > 1 ? REST : NAME;
  if (token === "?") return /[^/]/;
  if (token.length === 1 || token.startsWith("\\")) return token.slice(-1);
  const members = token
    .slice(1, -1)
    .replace(/^!/, "^")
    .replace(/\[:([a-z]+):\]|\\(\w)|\\.|\]/gs, (all, name, letter) => CLASSES[name] ?? letter ?? `\\${all.slice(-1)}`);
  try {
    return new RegExp(`(?!/)[${members}]`);
  } catch {
    return /(?!)/;
  }
}

function matches(steps: Step[], text: string): boolean {
  let reached = new Uint8Array(text.length + 1).fill(1, 0, 1);
  for (const step of steps) {
    const first = reached.indexOf(1);
    if (first < 0) return false;
    const next = new Uint8Array(reached.length);
    for (let at = first; at <= text.length; at++) {
      const last = text.charAt(at - 1);
      if (step === REST) next[at] = Number(at > first);
      else if (step === FOLDERS) next[at] = reached[at] || Number(last === "/");
      else if (step === NAME) next[at] = reached[at] || Number(last !== "/" && next[at - 1] === 1);
      else next[at] = Number(reached[at - 1] === 1 && (typeof step === "string" ? step === last : step.test(last)));
    }
    reached = next;
  }
  return reached[text.length] === 1;
}
