import { ParsedArgs, ToolcribError } from "../../kit/index.ts";
import { commandOf } from "../command-names.ts";
import { compileTemplate, type Template } from "./template.ts";

export interface Query {
  name: string;
  operands: string[];
  all: boolean;
  quiet: boolean;
  /** Whether ids and commands are cut short. */
  short: boolean;
  last?: number;
  type?: string;
  filters: Record<string, string[]>;
  format?: Format;
}

export interface Format {
  template: Template;
  isTable: boolean;
}

const LISTING = "-q|--quiet --format= -f|--filter=";
const OPTIONS = new Map([
  ["ps", `${LISTING} -a|--all --no-trunc -n|--last= -l|--latest`],
  ["images", `${LISTING} -a|--all --no-trunc`],
  ["volume ls", LISTING],
  ["inspect", "--format|-f= --type="],
  ["image inspect", "--format|-f="],
]);

export function readQuery(words: string[]): Query {
  const { name, rest } = commandOf(words);
  const table = OPTIONS.get(name);
  if (!table) throw invalid(`docker_query runs only these: ${[...OPTIONS.keys()].join(", ")}.`);
  const parsed = new ParsedArgs(rest, table);
  const [unknown] = parsed.unknown;
  if (unknown) throw invalid(`docker ${name} has no ${unknown} here. Its options are: ${table.replaceAll("=", "")}`);
  const operands = parsed.operands();
  if (name.endsWith("inspect") ? operands.length === 0 : operands.length > Number(name === "images")) {
    throw invalid(`docker ${name} cannot take ${operands.length} names.`);
  }
  const filters = new Map<string, string[]>();
  for (const filter of parsed.values("-f")) {
    const [key = "", value] = filter.split(/=(.*)/s, 2);
    if (value === undefined) throw invalid(`Write the filter ${filter} as NAME=value.`);
    filters.set(key, [...(filters.get(key) ?? []), value]);
  }
  const format = parsed.value("--format");
  const last = parsed.has("-l") ? 1 : Number(parsed.value("-n") ?? -1);
  if (!Number.isInteger(last)) throw invalid("--last takes a whole number.");
  return {
    name,
    operands,
    all: parsed.has("-a") || last > 0,
    quiet: parsed.has("-q"),
    short: !parsed.has("--no-trunc"),
    last: last > 0 ? last : undefined,
    type: name === "image inspect" ? "image" : parsed.value("--type"),
    filters: Object.fromEntries(filters),
    format: format && format !== "table" ? readFormat(format, !name.endsWith("inspect")) : undefined,
  };
}

export function readFormat(text: string, isListing: boolean): Format {
  if (text === "json") return { template: (row) => JSON.stringify(row), isTable: false };
  if (!isListing) return { template: compileTemplate(text), isTable: false };
  const body = text.replace(/^table/, "").replace(/^ +| +$/g, "");
  const template = compileTemplate(body.replaceAll("\\t", "\t").replaceAll("\\n", "\n"));
  return { template, isTable: text.startsWith("table") };
}

function invalid(message: string): ToolcribError {
  return new ToolcribError("INVALID_ARGUMENT", message);
}
