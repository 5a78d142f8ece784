const MAX_LISTED = 8;

export function listPaths(paths: string[]): string {
  return list([...new Set(paths)]);
}

/** Such as `"sleep 1" (3), "vite"`. */
export function listEnded(names: string[]): string {
  const counts = new Map<string, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return list([...counts].map(([name, count]) => (count > 1 ? `${name} (${count})` : name)));
}

function list(items: string[]): string {
  const more = items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : "";
  return items.slice(0, MAX_LISTED).join(", ") + more;
}
