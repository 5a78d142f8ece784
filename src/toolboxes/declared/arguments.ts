import { relative } from "node:path";
import { type Field, scalarType } from "../../protocol/declared/field.ts";
import { fieldsIn, fillWord, soleField } from "../../protocol/declared/template.ts";
import type { DeclaredTool } from "../../protocol/declared/tool.ts";
import type { Fields } from "../../protocol/wire.ts";
import { resolveInWorkspace, ToolcribError } from "../kit/index.ts";

/** The argv of one call. A word whose input was left out is left out too. */
export function buildArguments(tool: DeclaredTool, input: Fields, workspace: string): [string, ...string[]] {
  const fieldOf = (name: string): Field => tool.input?.[name] ?? { type: "string" };
  const textOf = (name: string, value: unknown): string =>
    scalarType(fieldOf(name)) === "path" ? pathArgument(workspace, name, String(value)) : String(value);
  const [program = "", ...words] = tool.command;
  const options = new Set<string>();
  const args = words.flatMap((word, index) => {
    const names = fieldsIn(word);
    if (names.some((name) => input[name] === undefined)) return [];
    const guard = (arg: string): string => {
      const mayBeOption = arg.startsWith("-") && !word.startsWith("-") && !words.slice(0, index).includes("--");
      if (mayBeOption) for (const name of names) if (scalarType(fieldOf(name)) !== "enum") options.add(name);
      return arg;
    };
    const sole = soleField(word);
    if (!sole) return [guard(fillWord(word, (name) => textOf(name, input[name])))];
    const { flag, type } = fieldOf(sole);
    if (type === "boolean" && flag) return input[sole] ? [flag] : [];
    return [input[sole]].flat().flatMap((value) => {
      const text = textOf(sole, value);
      return flag?.endsWith("=") ? [flag + text] : [...(flag ? [flag] : []), guard(text)];
    });
  });
  if (options.size > 0) throw optionError([...options]);
  return [fillWord(program, String), ...args];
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

function optionError(names: string[]): ToolcribError {
  const problems = names.map((name) => `"${name}" starts with "-", so the program would read it as an option.`);
  return new ToolcribError(
    "INVALID_ARGUMENT",
    `Bad arguments for this tool: ${problems.join(" ")} Write it another way, or ask the operator to put "--" before it in the tool's command.`,
  );
}
