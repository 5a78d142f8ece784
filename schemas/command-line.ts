import { flatName } from "../protocol/names.ts";
import { describeFields, fullDescription } from "../protocol/tool-spec.ts";
import type { Fields, ToolSpec } from "../protocol/wire.ts";
import { shellWord } from "../text/shell-word.ts";
import { propertiesOf } from "./input-hints.ts";

/** One call of a tool, as a command's words. */
export interface CommandLine {
  name: string;
  options: [flag: string, value?: string][];
  /** The words after `--`. */
  list?: string[];
}

type Described = Pick<ToolSpec, "name" | "input_schema">;

const MAIN_LISTS = ["paths", "args", "command", "refs"];

/** The argument that the words after `--` fill. */
export function mainListOf(schema: Fields): string | undefined {
  const lists = Object.entries(propertiesOf(schema)).flatMap(([name, { type }]) => (type === "array" ? [name] : []));
  return MAIN_LISTS.find((name) => lists.includes(name)) ?? (lists.length === 1 ? lists[0] : undefined);
}

export function flagOf(name: string): string {
  return `--${name.replaceAll("_", "-")}`;
}

export function commandLineOf({ name, input_schema }: Described, given: Fields): CommandLine {
  const line: CommandLine = { name: flatName(name), options: [] };
  const main = mainListOf(input_schema);
  for (const [key, value] of Object.entries(given)) {
    if (key === main && Array.isArray(value)) line.list = value.map(wordOf);
    else if (typeof value === "boolean") line.options.push([value ? flagOf(key) : `${flagOf(key)}=false`]);
    else if (value !== undefined) for (const item of [value].flat()) line.options.push([flagOf(key), wordOf(item)]);
  }
  return line;
}

/** What `--help` prints. */
export function commandHelp(tool: ToolSpec): string {
  const main = mainListOf(tool.input_schema);
  const rows = describeFields(tool.input_schema).map(({ name, type, required, description }) => {
    const notes = [required && "required", type.endsWith("[]") && "repeats", name === main && "or after --"].filter(
      Boolean,
    );
    const value = type === "boolean" ? "" : ` ${type.replace(/\[\]$/, "").replaceAll(" ", "")}`;
    return [flagOf(name) + value, `${description}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`.trim()];
  });
  const general = [
    ["--json", "Print the result as JSON"],
    ["--quiet", "Print only errors"],
    ["--help", "Print this"],
  ];
  const own = propertiesOf(tool.input_schema);
  rows.push(...general.filter(([flag = ""]) => !own[flag.slice(2)]));
  const width = Math.min(28, Math.max(...rows.map(([flag = ""]) => flag.length)));
  return [
    `Usage: ${flatName(tool.name)} [--name value]...${main ? ` [-- ${main}...]` : ""}`,
    fullDescription(tool),
    "",
    ...rows.map(([flag = "", text]) => `  ${flag.padEnd(width)}  ${text}`.trimEnd()),
    "",
    "A text value of - is read from standard input. For a dash itself, write --name=-.",
    ...tool.examples.map((example) => `${example.description}: ${showCommand(commandLineOf(tool, example.arguments))}`),
  ].join("\n");
}

function showCommand({ name, options, list }: CommandLine): string {
  const words = options.flatMap(([flag, value]) => (value === undefined ? [flag] : [flag, shellWord(value)]));
  return [name, ...words, ...(list ? ["--", ...list.map(shellWord)] : [])].join(" ");
}

function wordOf(value: unknown): string {
  return typeof value === "string" ? value : JSON.stringify(value);
}
