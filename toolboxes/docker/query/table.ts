import { type Query, readFormat } from "./read-query.ts";

export type Row = Record<string, string>;

export interface Listing {
  rows: Row[];
  /** The heading of each field that is not named by its own name in capitals. */
  headings: Row;
  /** The fields of the usual table. */
  columns: string[];
  /** The field that `--quiet` prints. */
  key: string;
}

const [MIN_WIDTH, PADDING] = [10, 3];

/** Prints rows as docker's own command line does. */
export function printListing({ rows, headings, columns, key }: Listing, { format, quiet }: Query): string {
  const usual = quiet ? `{{.${key}}}` : `table ${columns.map((name) => `{{.${name}}}`).join("\t")}`;
  const { template, isTable } = format ?? readFormat(usual, true);
  const lines = rows.map(template);
  if (!isTable) return lines.map((line) => `${line}\n`).join("");
  const names = [...columns, ...Object.keys(rows[0] ?? {})].map((name) => [name, name.toUpperCase()]);
  const cells = [template({ ...Object.fromEntries(names), ...headings }), ...lines].map((line) => line.split("\t"));
  const widths = (cells[0] ?? []).map((_, at) =>
    cells.reduce((width, row) => Math.max(width, (row[at]?.length ?? 0) + PADDING), MIN_WIDTH),
  );
  const align = (row: string[]): string[] =>
    row.map((cell, at) => cell.padEnd(at < row.length - 1 ? (widths[at] ?? 0) : 0));
  return cells.map((row) => `${align(row).join("")}\n`).join("");
}

export function ago(seconds: number): string {
  const past = Date.now() / 1000 - seconds;
  const hours = Math.round(past / 3600);
  const steps: [limit: boolean, words: string][] = [
    [past < 1, "Less than a second"],
    [past < 2, "1 second"],
    [past < 60, `${Math.floor(past)} seconds`],
    [past < 120, "About a minute"],
    [past < 3600, `${Math.floor(past / 60)} minutes`],
    [hours === 1, "About an hour"],
    [hours < 48, `${hours} hours`],
    [hours < 24 * 14, `${Math.floor(hours / 24)} days`],
    [hours < 24 * 60, `${Math.floor(hours / 24 / 7)} weeks`],
    [hours < 24 * 730, `${Math.floor(hours / 24 / 30)} months`],
  ];
  return `${steps.find(([fits]) => fits)?.[1] ?? `${Math.floor(hours / 24 / 365)} years`} ago`;
}

export function timeOf(seconds: number): string {
  return new Date(seconds * 1000).toISOString().replace(/T(.{8}).*/, " $1 +0000 UTC");
}

export function sizeOf(bytes: number): string {
  const power = Math.max(0, Math.min(4, Math.floor(Math.log10(bytes) / 3)));
  return `${Number((bytes / 1000 ** power).toPrecision(3))}${["B", "kB", "MB", "GB", "TB"][power]}`;
}
