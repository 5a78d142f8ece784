/** How far ahead to look for the place where two texts agree again. */
const LOOKAHEAD = 200;

/** The changed lines alone, under `@@` line numbers. Their neighbours may hold other servers' secrets. */
export function diffLines(before = "", after = ""): string[] {
  const split = (text: string): string[] => (text ? text.replace(/\r?\n$/, "").split(/\r?\n/) : []);
  const [old, next] = [split(before), split(after)];
  const lines: string[] = [];
  for (let from = 0, to = 0; from < old.length || to < next.length; from++, to++) {
    if (old[from] === next[to]) continue;
    const [removed, added] = nextAgreement(old.slice(from), next.slice(to));
    lines.push(
      `@@ line ${to + 1}`,
      ...old.slice(from, from + removed).map((line) => `- ${line}`),
      ...next.slice(to, to + added).map((line) => `+ ${line}`),
    );
    from += removed;
    to += added;
  }
  return lines;
}

function nextAgreement(old: string[], next: string[]): [number, number] {
  for (let distance = 1; distance <= LOOKAHEAD; distance++) {
    for (let removed = 0; removed <= Math.min(distance, old.length); removed++) {
      const added = distance - removed;
      if (added <= next.length && old[removed] === next[added]) return [removed, added];
    }
  }
  return [old.length, next.length];
}
