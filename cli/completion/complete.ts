import { homedir } from "node:os";
import type { Command, Option } from "commander";
import { siteOf } from "../command.ts";
import { oneLine } from "../terminal.ts";
import { type Candidate, type Place, valuesFor } from "./values.ts";

/** A name from a manifest or a request must not become shell syntax. */
const PLAIN = /^[\w*-][\w@%+=:,./*-]*$/;

/** What the last word can become. It all comes from the program's own declaration of its commands. */
export function complete(program: Command, typed: string[]): string[] {
  const words = typed.map(unquote);
  const current = words.pop() ?? "";
  const operands: string[] = [];
  let command = program;
  let awaited: Option | undefined;
  let flagsEnded = false;
  const optionsOf = (): Option[] => [
    ...command.createHelp().visibleOptions(command),
    ...(command === program ? [] : program.options),
  ];
  const find = (word: string): Option | undefined =>
    optionsOf().find(({ long, short }) => [long, short].includes(word));
  for (const word of words) {
    const [flag = "", attached] = word.split(/=(.*)/s);
    if (awaited) {
      noteGlobal(program, awaited, word);
      awaited = undefined;
    } else if (word === "--") flagsEnded = true;
    else if (word.startsWith("-") && !flagsEnded) {
      if (attached !== undefined) noteGlobal(program, find(flag), attached);
      else if (find(flag)?.required) awaited = find(flag);
    } else if (command !== program) operands.push(word);
    else {
      const named = program.commands.find((candidate) => candidate.name() === word);
      if (!named && word !== "help") return [];
      command = named ?? program;
    }
  }

  const place: Place = { command: command.name(), operands, site: () => siteOf(program, { anyWorkspace: true }) };
  const ofOption = (option: Option): Candidate[] =>
    option.argChoices?.map((word) => ({ word })) ??
    valuesFor(place, option.long ?? "", /<(.*)>/.exec(option.flags)?.[1] ?? "");
  const lines = (candidates: Candidate[], prefix = ""): string[] =>
    candidates.flatMap(({ word, about = "" }) => {
      if (word === ":files" || word === ":folders") return word;
      return PLAIN.test(word) && (prefix + word).startsWith(current) ? `${prefix}${word}\t${oneLine(about)}` : [];
    });
  if (awaited) return lines(ofOption(awaited));
  if (current.startsWith("-") && !flagsEnded) {
    const given = current.includes("=") ? find(current.replace(/=.*/s, "")) : undefined;
    if (given) return lines(ofOption(given), `${given.long}=`);
    const own = optionsOf().map(({ long = "", description }) => ({ word: long, about: description }));
    return lines([...own, ...valuesFor(place, "flags")]);
  }
  if (command === program)
    return lines(program.commands.map((one) => ({ word: one.name(), about: one.description() })));
  const { registeredArguments } = command;
  const argument = registeredArguments[operands.length] ?? registeredArguments.find(({ variadic }) => variadic);
  return argument ? lines(argument.argChoices?.map((word) => ({ word })) ?? valuesFor(place, argument.name())) : [];
}

/** `--workspace` and `--toolboxes` on the line decide which toolboxes, grants and requests there are. */
function noteGlobal(program: Command, option: Option | undefined, value: string): void {
  if (!option?.required || !program.options.includes(option)) return;
  const name = option.attributeName();
  program.setOptionValue(name, option.parseArg?.(value, program.getOptionValue(name)) ?? value);
}

/** bash and zsh hand the words over as they were typed. */
function unquote(word: string): string {
  const plain = word.replace(
    /\\(.)|"([^"]*)"?|'([^']*)'?/gs,
    (_, escaped, double, single) => escaped ?? double ?? single,
  );
  return word.startsWith("~/") ? homedir() + plain.slice(1) : plain;
}
