import type { Fields } from "../../protocol/wire.ts";
import { type Field, scalarType } from "../../schemas/declared/field.ts";
import { fieldsIn, parseWord, soleField } from "../../schemas/declared/template.ts";
import type { DeclaredTool } from "../../schemas/declared/tool.ts";

type Inputs = Record<string, Field>;

/** Bounds the search, which tries every way to share arguments between lists. */
const MAX_STEPS = 10_000;

/** The input with which a tool would run these arguments, if there is one. */
export function matchArguments({ command, input = {} }: DeclaredTool, args: string[]): Fields | undefined {
  const { found, rest } = takeFlags(input, args);
  const words = command.slice(1).filter((word) => word !== "--" && !input[soleField(word) ?? ""]?.flag);
  const dashes = rest.includes("--") ? rest.indexOf("--") : rest.length;
  const given = rest.filter((_, index) => index !== dashes);
  let steps = 0;
  const match = (wordAt: number, at: number): Fields | undefined => {
    const word = words[wordAt];
    if (word === undefined) return at === given.length ? {} : undefined;
    const fields = fieldsIn(word).map((name) => input[name]);
    const list = fields[0]?.type === "list";
    const least = fields.length === 0 || fields.some((field) => field?.required) ? 1 : 0;
    for (let count = Math.min(list ? given.length : 1, given.length - at); count >= least; count--) {
      if (++steps > MAX_STEPS) return undefined;
      const taken = given.slice(at, at + count);
      if (!word.startsWith("-") && taken.some((arg, index) => arg.startsWith("-") && at + index < dashes)) continue;
      const values = readWord(input, word, taken);
      const others = values && match(wordAt + 1, at + count);
      if (others) return { ...values, ...others };
    }
    return undefined;
  };
  const positional = match(0, 0);
  return positional && { ...positional, ...found };
}

/** Flags may come in any order, with the value attached or apart. */
function takeFlags(input: Inputs, args: string[]): { found: Fields; rest: string[] } {
  const onByDefault = Object.entries(input).filter(([, field]) => field.flag && field.default === true);
  const found: Fields = Object.fromEntries(onByDefault.map(([name]) => [name, false]));
  const rest: string[] = [];
  const queue = [...args];
  for (let arg = queue.shift(); arg !== undefined; arg = queue.shift()) {
    const [, spelled = arg, attached] = /^([^=]+)=(.*)$/s.exec(arg) ?? [];
    const [name, field] = Object.entries(input).find(([, { flag }]) => flag?.replace(/=$/, "") === spelled) ?? [];
    const isSwitch = field?.type === "boolean";
    const complete = isSwitch ? attached === undefined : (attached ?? queue[0]) !== undefined;
    if (!name || !field || !complete || rest.includes("--")) {
      rest.push(arg);
      continue;
    }
    const value = isSwitch || typed(field, attached ?? queue.shift() ?? "");
    found[name] = field.type === "list" ? [found[name] ?? [], value].flat() : value;
  }
  return { found, rest };
}

function readWord(input: Inputs, word: string, [first, ...more]: string[]): Fields | undefined {
  if (first === undefined) return {};
  const sole = soleField(word) ?? "";
  if (input[sole]?.type === "list") return { [sole]: [first, ...more].map((arg) => typed(input[sole], arg)) };
  const pattern = parseWord(word).map((part) => ("text" in part ? part.text.replace(/[^\w\s]/g, "\\$&") : "(.*?)"));
  const values = new RegExp(`^${pattern.join("")}$`, "s").exec(first)?.slice(1);
  return values && Object.fromEntries(fieldsIn(word).map((name, at) => [name, typed(input[name], values[at] ?? "")]));
}

function typed(field: Field | undefined, text: string): unknown {
  const type = field && scalarType(field);
  if (type === "boolean" && /^(true|false)$/.test(text)) return text === "true";
  return type === "integer" && /^-?\d+$/.test(text) ? Number(text) : text;
}
