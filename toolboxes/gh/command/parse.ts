import { ToolcribError } from "../../kit/index.ts";
import { refusedCommand, refusedFlag } from "./refusals.ts";
import { BY_GIT, DOWNLOADING, READING, WRITING } from "./table.ts";

export interface Flag {
  /** The long spelling. */
  name: string;
  takes: "nothing" | "text" | "file" | "field";
  value?: string;
}

export interface Command {
  /** Such as `pr view`. Help on gh as a whole has none. */
  name: string;
  flags: Flag[];
  operands: string[];
  /** It only prints what gh knows of itself. */
  isHelp?: boolean;
}

const COMMANDS = new Map(Object.entries({ ...READING, ...WRITING, ...DOWNLOADING, ...BY_GIT }));
const GROUPS = new Set([...COMMANDS.keys()].map((name) => name.split(" ")[0]));
const TOPICS = ["environment", "exit-codes", "formatting", "reference"];
const ALIASES = new Map(Object.entries({ ls: "list", new: "create", co: "checkout" }));
const TAKES: Record<string, Flag["takes"]> = { "=": "text", "<": "file", "@": "field" };

/** Reads a command line as gh's flag library does, and throws for anything that is not on the allow list. */
export function parseCommand(args: string[]): Command {
  const { path, rest } = splitName(args);
  const [first = "", second = ""] = path;
  if (first === "version" || String(args) === "--version") return help("", "--version");
  if (first === "help") return TOPICS.includes(second) ? help(second) : helpOn([second, ...rest]);
  const name = path.join(" ");
  const table = COMMANDS.get(name);
  if (table !== undefined) return readFlags(name, rest, flagsOf(table));
  if (path.length < 2 && rest.every((word) => /^(-h|--help)$/.test(word))) return helpOn(path);
  throw refusedCommand(name || String(rest[0]), [...COMMANDS.keys()]);
}

/** The one spelling that gh is given, so that it cannot read a word in another way than `parseCommand` did. */
export function spellCommand({ name, flags, operands }: Command): string[] {
  const words = flags.map((flag) => (flag.value === undefined ? flag.name : `${flag.name}=${flag.value}`));
  return [...name.split(" ").filter(Boolean), ...words, ...(operands.length > 0 ? ["--", ...operands] : [])];
}

export function valuesOf({ flags }: Command, ...names: string[]): string[] {
  return flags.flatMap(({ name, value }) => (names.includes(name) && value !== undefined ? [value] : []));
}

export function lastValue(command: Command, name: string): string | undefined {
  return valuesOf(command, name).at(-1);
}

export function isOn({ flags }: Command, ...names: string[]): boolean {
  const last = names.flatMap((wanted) => flags.findLast(({ name }) => name === wanted) ?? []);
  return last.some(({ value = "true" }) => /^(1|t|true)$/i.test(value));
}

/** gh lets `--repo` come before the command's name, or inside it. */
function splitName(args: string[]): { path: string[]; rest: string[] } {
  const [path, early, rest]: [string[], string[], string[]] = [[], [], [...args]];
  while (rest[0] !== undefined && path.length < 2 && path[0] !== "api") {
    if (/^(-R|--repo)$/.test(rest[0])) early.push(...rest.splice(0, 2));
    else if (/^(-R|--repo=)/.test(rest[0])) early.push(...rest.splice(0, 1));
    else if (/^[^\s-]\S*$/.test(rest[0])) path.push(...rest.splice(0, 1));
    else break;
  }
  if (path[0] === "co") return { path: ["pr", "checkout"], rest: [...early, ...path.slice(1), ...rest] };
  return { path: path.map((word, at) => (at === 1 && ALIASES.get(word)) || word), rest: [...early, ...rest] };
}

function helpOn(words: string[]): Command {
  const name = words.join(" ").trim();
  if (name === "" || GROUPS.has(name) || COMMANDS.has(name)) return help(name);
  throw refusedCommand(name, [...COMMANDS.keys()]);
}

function help(name: string, flag = "--help"): Command {
  return { name, flags: [{ name: flag, takes: "nothing" }], operands: [], isHelp: true };
}

function flagsOf(table: string): Map<string, Flag> {
  const known = new Map<string, Flag>();
  for (const entry of `-h|--help ${table}`.trim().split(/\s+/)) {
    const spellings = entry.replace(/[=<@]$/, "").split("|");
    const flag = { name: spellings.at(-1) ?? "", takes: TAKES[entry.slice(-1)] ?? "nothing" };
    for (const spelling of spellings) known.set(spelling, flag);
  }
  return known;
}

function readFlags(name: string, words: string[], known: Map<string, Flag>): Command {
  const command: Command = { name, flags: [], operands: [] };
  const rest = [...words];
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") command.operands.push(...rest.splice(0));
    else if (!/^-./s.test(word)) command.operands.push(word);
    else {
      const [, spelled = "", tail = ""] = /^(--[^=]*|-.)(.*)$/su.exec(word) ?? [];
      const flag = known.get(spelled);
      if (!flag) throw refusedFlag(name, spelled, [...known.keys()]);
      if (flag.name === "--help") return help(name);
      const isCluster = flag.takes === "nothing" && /^[^=]/.test(tail);
      if (isCluster && tail.startsWith("-")) throw refusedFlag(name, word, [...known.keys()]);
      if (isCluster) rest.unshift(`-${tail}`);
      const attached = tail === "" || isCluster ? undefined : tail.replace(/^=/, "");
      const value = flag.takes === "nothing" ? attached : (attached ?? rest.shift());
      // With no value, gh lists the fields.
      if (value === undefined && flag.name === "--json") return help(name, "--json");
      if (value === undefined && flag.takes !== "nothing")
        throw new ToolcribError("INVALID_ARGUMENT", `${spelled} needs a value. See gh ${name} --help.`);
      command.flags.push({ ...flag, value });
    }
  }
  return command;
}
