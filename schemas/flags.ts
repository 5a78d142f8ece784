import { ToolcribError } from "../protocol/errors.ts";
import { flatName } from "../protocol/names.ts";
import type { Fields, ToolSpec } from "../protocol/wire.ts";
import { didYouMean } from "../text/did-you-mean.ts";
import { alternativesOf, coerceValue, typesOf } from "./coerce.ts";
import { flagOf, mainListOf } from "./command-line.ts";
import { type InputHints, propertiesOf } from "./input-hints.ts";

export interface Flags {
  arguments: Fields;
  /** The argument whose text is on standard input. */
  fromStdin?: string;
  json?: boolean;
  quiet?: boolean;
  help?: boolean;
}

type Tool = Pick<ToolSpec, "name" | "input_schema"> & { hints?: InputHints };

const GENERAL = ["json", "quiet", "help"] as const;

/** Reads a command's words as a tool's arguments. An empty value is kept, since it is more often a mistake than a choice. */
export function parseFlags(words: string[], tool: Tool): Flags {
  const properties = propertiesOf(tool.input_schema);
  const names = new Map(Object.keys(properties).map((name) => [flagOf(name), name]));
  const values = new Map<string, unknown>();
  const flags: Omit<Flags, "arguments"> = {};
  const refuse = (problem: string): ToolcribError =>
    new ToolcribError(
      "INVALID_ARGUMENT",
      `Bad arguments for ${flatName(tool.name)}: ${problem} See ${flatName(tool.name)} --help.`,
    );
  const append = (name: string, items: string[]): void => {
    const field = alternativesOf(properties[name] ?? {}).find(({ type }) => type === "array") ?? { type: "array" };
    values.set(name, [values.get(name) ?? [], coerceValue(items, field)].flat());
  };
  const rest = words.values();
  for (const word of rest) {
    const main = mainListOf(tool.input_schema);
    if (word === "--") {
      const list = [...rest];
      if (!main && list.length > 0) throw refuse("it takes no words after --.");
      if (main && list.length > 0) append(main, list);
      break;
    }
    const [, spelled, attached] = /^(--[^=]+)(?:=(.*))?$/s.exec(word === "-h" ? "--help" : word) ?? [];
    if (!spelled)
      throw refuse(`${JSON.stringify(word.slice(0, 100))} is not --name value.${main ? ` Put ${main} after --.` : ""}`);
    const flag = spelled.replaceAll("_", "-");
    const name = names.get(flag);
    const general = GENERAL.find((candidate) => (word === "-h" ? candidate === "help" : `--${candidate}` === word));
    if (name === undefined) {
      if (!general) throw refuse(`${spelled.slice(0, 100)} is unknown.${didYouMean(flag, names.keys())}`);
      flags[general] = true;
      if (general === "help") break;
      continue;
    }
    const field = properties[name] ?? {};
    const types = typesOf(field);
    const value = attached ?? (String(types) === "boolean" ? "true" : rest.next().value);
    if (value === undefined) throw refuse(`${spelled} needs a value.`);
    if (types.includes("array")) append(name, [value]);
    else if (values.has(name)) throw refuse(`${spelled} is given twice.`);
    else values.set(name, coerceValue(value, field));
    if (value !== "-" || attached !== undefined || String(types) !== "string" || tool.hints?.roles[name]) continue;
    if (flags.fromStdin) throw refuse("only one argument can come from standard input.");
    flags.fromStdin = name;
  }
  return { ...flags, arguments: Object.fromEntries(values) };
}
