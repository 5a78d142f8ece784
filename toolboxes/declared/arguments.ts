import { relative } from "node:path";
import type { Fields } from "../../protocol/wire.ts";
import { type Field, scalarType } from "../../schemas/declared/field.ts";
import { fieldsIn, fillWord, soleField } from "../../schemas/declared/template.ts";
import type { DeclaredTool } from "../../schemas/declared/tool.ts";
import { resolveInWorkspace, ToolcribError } from "../kit/index.ts";

interface Call {
  tool: DeclaredTool;
  input: Fields;
  workspace: string;
}

/** The argv of one call. A word whose input was left out is left out too. */
export function buildArguments(tool: DeclaredTool, input: Fields, workspace: string): [string, ...string[]] {
  const [program = "", ...words] = tool.command;
  const args = words.flatMap((word, index) => {
    if (fieldsIn(word).some((name) => input[name] === undefined)) return [];
    return argumentsOf(word, { tool, input, workspace }, !words.slice(0, index).includes("--"));
  });
  return [fillWord(program, String), ...args];
}

function argumentsOf(word: string, { tool, input, workspace }: Call, readsOptions: boolean): string[] {
  const fieldOf = (name: string): Field => tool.input?.[name] ?? { type: "string" };
  const textOf = (name: string, value: unknown): string =>
    scalarType(fieldOf(name)) === "path" ? pathArgument(workspace, name, String(value)) : String(value);
  // An enum's values are the operator's own.
  const chosen = fieldsIn(word).filter((name) => scalarType(fieldOf(name)) !== "enum");
  const checked = (arg: string): string => {
    if (readsOptions && chosen.length > 0) requireValue(arg, word, chosen);
    return arg;
  };
  const sole = soleField(word);
  if (!sole) return [checked(fillWord(word, (name) => textOf(name, input[name])))];
  const { flag, type } = fieldOf(sole);
  if (type === "boolean" && flag) return input[sole] ? [flag] : [];
  const values = [input[sole]].flat().map((value) => textOf(sole, value));
  if (flag?.endsWith("=")) return values.map((text) => flag + text);
  return values.flatMap((text) => (flag ? [flag, checked(text)] : [checked(text)]));
}

/** Programs read a leading -, + or @ as something other than a file, and `name:` as a URL. */
function pathArgument(workspace: string, name: string, given: string): string {
  try {
    resolveInWorkspace(workspace, given);
    // A program that removes or renames its argument must get the link, not its target.
    const path = relative(workspace, resolveInWorkspace(workspace, given, { follow: false })) || ".";
    return /^[\w.][^:=]*$/.test(path) ? path : `./${path}`;
  } catch (thrown) {
    const { code, message } = ToolcribError.from(thrown);
    throw new ToolcribError(code, `"${name}": ${message}`);
  }
}

/** Throws when the program would not read the inputs in `arg` as a value. */
function requireValue(arg: string, word: string, names: string[]): void {
  const refuse = (problem: string): never => {
    const quoted = names.map((name) => `"${name}"`).join(" or ");
    throw new ToolcribError("INVALID_ARGUMENT", `Bad arguments for this tool: ${quoted} ${problem}`);
  };
  if (arg.startsWith("-") && !word.startsWith("-")) {
    refuse(
      `starts with "-", so the program would read it as an option. Write it another way, or ask the operator to put "--" before it in the tool's command.`,
    );
  }
  if (/^-\w+$/.test(arg) && arg === fillWord(word, () => "")) {
    refuse(`is empty, so ${arg} would take the next argument as its value. Give it one, or leave it out.`);
  }
}
