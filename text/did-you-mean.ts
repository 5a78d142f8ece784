import { distance } from "fastest-levenshtein";

/** A sentence that names the nearest candidate, with a leading space, or nothing when none is close. */
export function didYouMean(given: string, candidates: Iterable<string>): string {
  const typed = given.slice(0, 100).toLowerCase();
  const [best] = [...candidates]
    .map((name) => ({ name, cost: distance(typed, name), related: name.includes(typed) || typed.includes(name) }))
    .filter(({ name, cost, related }) => related || cost <= Math.max(2, name.length / 2))
    .sort((a, b) => Number(b.related) - Number(a.related) || a.cost - b.cost);
  return best ? ` Did you mean "${best.name}"?` : "";
}
