/** Keeps a listing under the cap on a result. */
export const MAX_ROWS = 100;

export function renderRows(rows: string[][], total: number, noun: string): string {
  const more = total > rows.length ? [`[the first ${rows.length} of ${total}: this workspace's, then the newest]`] : [];
  return [...rows.map((row) => row.filter(Boolean).join("  ")), ...more].join("\n") || `No ${noun}.`;
}

export function oursFirst<Row extends { ours: boolean }>(rows: Row[]): Row[] {
  return rows.toSorted((a, b) => Number(b.ours) - Number(a.ours)).slice(0, MAX_ROWS);
}
