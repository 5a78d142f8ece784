import { type OptionTable, ParsedArgs } from "../../kit/argv.ts";
import { type Arg, literal } from "./words.ts";

/** What a wrapper goes on to run: a command, or text for a shell. */
export type Inner = ({ argv: Arg[] } | { script: Arg }) & {
  /** Where it moves first. `null` is a folder known only at run time. */
  chdir?: Arg | null;
  env?: Record<string, string>;
  /** Text that it replaces in each word. With `several`, a whole word of it becomes any number of words. */
  token?: { text: string; several: boolean };
  /** It adds words at the end. */
  appends?: boolean;
  /** It sets a PATH of its own, or drops every variable. */
  loses?: "path" | "variables";
};

type Unwrap = (args: Arg[], input: Arg | undefined) => Inner[];

const SHELLS = ["sh", "bash", "dash", "zsh", "ksh", "ash"];

const WRAPPERS = new Map<string, Unwrap>([
  ["builtin", prefix("")],
  ["busybox", prefix("")],
  ["caffeinate", prefix("-d -i -m -s -u -t= -w=")],
  ["chronic", prefix("-e -v")],
  ["chrt", prefix("-b -f -i -o -r -a -R -v -p", { operands: 1, unless: ["-p"] })],
  ["command", prefix("-p -v -V", { unless: ["-v", "-V"], ownPath: "-p" })],
  ["doas", prefix("-n -s -u= -C=", { unless: ["-C"] })],
  ["exec", prefix("-c -l -a=")],
  ["ionice", prefix("-c|--class= -n|--classdata= -t -p|--pid=", { unless: ["-p"] })],
  ["ltrace", prefix("-f -c -o= -e= -s= -p=")],
  ["nice", prefix("-n|--adjustment=")],
  ["nohup", prefix("")],
  ["setsid", prefix("-c -f -w")],
  ["stdbuf", prefix("-i|--input= -o|--output= -e|--error=")],
  ["strace", prefix("-f -c -t -T -v -y -q -o= -e= -s= -p= -u= -E= -P=")],
  ["taskset", prefix("-a -c -p", { operands: 1, unless: ["-p"] })],
  ["time", prefix("-p -a -v -q -l -f|--format= -o|--output=")],
  ["timeout", prefix("-v -f -p -k|--kill-after= -s|--signal=", { operands: 1 })],
  ["unbuffer", prefix("-p")],
  ["env", env],
  ["eval", (args) => [{ script: joined(args[0]?.value === "--" ? args.slice(1) : args) }]],
  ["find", find],
  ["flock", flock],
  ["parallel", parallel],
  ["su", su],
  ["sudo", sudo],
  ["trap", trap],
  ["watch", watch],
  ["xargs", xargs],
  ["source", source],
  [".", source],
  ...SHELLS.map((name): [string, Unwrap] => [name, shell]),
]);

export function isWrapper(name: string): boolean {
  return WRAPPERS.has(name);
}

export function unwrap(name: string, args: Arg[], input: Arg | undefined): Inner[] {
  return WRAPPERS.get(name)?.(args, input) ?? [];
}

/** Splits a wrapper's own options from what follows. Asked for its help or version, it runs nothing. */
function split(args: Arg[], table: OptionTable): { options: ParsedArgs; rest: Arg[] } {
  const options = new ParsedArgs(
    args.map(({ value }) => value),
    `--help --version ${table}`,
    { stopAtPositional: true },
  );
  return { options, rest: options.has("--help", "--version") ? [] : args.slice(options.restIndex) };
}

/** A wrapper of the form `name OPTIONS OPERANDS COMMAND`. With an option in `unless`, it runs nothing. */
function prefix(table: OptionTable, { operands = 0, unless = [] as string[], ownPath = "" } = {}): Unwrap {
  return (args) => {
    const { options, rest } = split(args, table);
    return options.has(...unless)
      ? []
      : [{ argv: rest.slice(operands), loses: options.has(ownPath) ? "path" : undefined }];
  };
}

function joined(args: Arg[]): Arg {
  const [first, last] = [args[0]?.at, args.at(-1)?.at];
  const between = args.slice(1).map(({ at }, index) => at?.source.text.slice(args[index]?.at?.end, at.pos));
  const isRun = first && last && between.every((text) => text?.trim() === "");
  return { value: args.map(({ value }) => value).join(" "), at: isRun ? { ...first, end: last.end } : undefined };
}

function withAssignments(args: Arg[], folder: string | undefined): Inner[] {
  const start = args.findIndex(({ value }) => !/^[^=/\ufdd0]+=/.test(value));
  const pairs = args.slice(0, start).map(({ value }) => value.split(/=(.*)/s, 2));
  return start < 0
    ? []
    : [{ argv: args.slice(start), env: Object.fromEntries(pairs), chdir: folder ? literal(folder) : undefined }];
}

function env(args: Arg[]): Inner[] {
  const { options, rest } = split(args, "-i -0 -v -u|--unset= -C|--chdir= -S|--split-string= -P= -a|--argv0=");
  const text = options.value("-S");
  if (text !== undefined) return [{ script: literal(`env ${text} ${joined(rest).value}`) }];
  const dash = rest[0]?.value === "-";
  const inner = withAssignments(dash ? rest.slice(1) : rest, options.value("-C"));
  return dash || options.has("-i") ? withoutVariables(inner) : inner;
}

function withoutVariables(inner: Inner[]): Inner[] {
  return inner.map((each) => ({ ...each, loses: "variables" }));
}

function sudo(args: Arg[], input: Arg | undefined): Inner[] {
  const { options, rest } = split(
    args,
    `-A -b -B -E -H -i|--login -k -K -n -P -S -s|--shell -e|--edit -l|--list -v|--validate -V -u|--user= -g|--group=
     -h|--host= -p|--prompt= -C|--close-from= -D|--chdir= -R|--chroot= -r|--role= -t|--type= -T|--command-timeout= -U=`,
  );
  if (options.has("-e", "-l", "-v", "-V")) return [];
  return withoutVariables(
    rest.length === 0 && options.has("-s", "-i") ? shell([], input) : withAssignments(rest, options.value("-D")),
  );
}

function su(args: Arg[]): Inner[] {
  const script = new ParsedArgs(
    args.map(({ value }) => value),
    "-l -m -p -c|--command= -s|--shell=",
  ).value("-c");
  return script === undefined ? [] : [{ script: literal(script) }];
}

function xargs(args: Arg[]): Inner[] {
  const { options, rest } = split(
    args,
    `-0 -o -p -r -t -x -a|--arg-file= -d|--delimiter= -E= -e|--eof=? -I= -J= -i|--replace=? -L= -l|--max-lines=?
     -n|--max-args= -P|--max-procs= -R= -S= -s|--max-chars= --process-slot-var=`,
  );
  const token =
    options.value("-I") ?? options.value("-J") ?? options.value("-i") ?? (options.has("-i") ? "{}" : undefined);
  return rest.length === 0
    ? []
    : [token ? { argv: rest, token: { text: token, several: options.has("-J") } } : { argv: rest, appends: true }];
}

function parallel(args: Arg[]): Inner[] {
  const { rest } = split(
    args,
    "-0 -k -m -q -u -v -X -a= -d= -I= -j|--jobs= -L= -n= -N= -P= --colsep= --joblog= --halt=",
  );
  const end = rest.findIndex(({ value }) => value.startsWith(":::"));
  if (end === 0) return rest.slice(1).map((script) => ({ script }));
  return rest.length === 0 ? [] : [{ script: literal(`${joined(end < 0 ? rest : rest.slice(0, end)).value} "$@"`) }];
}

/** The tests of find that take a value, which may itself look like `-exec`. */
const FIND_VALUE = /^-(i?name|i?path|i?wholename|i?regex|i?lname|f?printf|fprint0?|newer\w*|user|group|samefile)$/;

function find(args: Arg[]): Inner[] {
  const inner: Inner[] = [];
  for (let index = 0; index < args.length; index++) {
    const action = args[index]?.value ?? "";
    if (FIND_VALUE.test(action)) index++;
    if (!/^-(exec|ok)(dir)?$/.test(action)) continue;
    const start = index + 1;
    const ends = (at: number): boolean =>
      args[at]?.value === ";" || (args[at]?.value === "+" && args[at - 1]?.value === "{}");
    while (index < args.length && !ends(index)) index++;
    inner.push({
      argv: args.slice(start, index),
      token: { text: "{}", several: args[index]?.value === "+" },
      chdir: action.endsWith("dir") ? null : undefined,
    });
  }
  return inner;
}

function flock(args: Arg[]): Inner[] {
  const [, flag, ...rest] = split(args, "-s -x -e -u -n -o -F -w|--wait|--timeout= -E|--conflict-exit-code=").rest;
  if (!flag) return [];
  return ["-c", "--command"].includes(flag.value) ? [{ script: rest[0] ?? literal("") }] : [{ argv: [flag, ...rest] }];
}

function watch(args: Arg[]): Inner[] {
  const { options, rest } = split(
    args,
    "-b -c -e -g -p -t -w -x|--exec -d|--differences=? -n|--interval= -q|--equexit=",
  );
  return [options.has("-x") ? { argv: rest } : { script: joined(rest) }];
}

function trap(args: Arg[]): Inner[] {
  const {
    options,
    rest: [action, signal],
  } = split(args, "-l -p");
  return action && signal && !options.has("-l", "-p") ? [{ script: action }] : [];
}

function source([file]: Arg[], input: Arg | undefined): Inner[] {
  return file?.value === "/dev/stdin" && input ? [{ script: input }] : [];
}

function shell(args: Arg[], input: Arg | undefined): Inner[] {
  // A shell's options also start with +, and its -c only says what the first operand is.
  const dashed = args.map((arg) =>
    /^\+\w+$/.test(arg.value) ? literal(`-${arg.value.slice(1).replace("n", "e")}`) : arg,
  );
  const { options, rest } = split(
    dashed,
    "-a -b -c -e -f -h -i -k -l|--login -m -n -p -r -s -t -u -v -x -B -C -E -H -P -T -o= -O= --rcfile|--init-file=",
  );
  if (options.has("-n", "--help", "--version")) return [];
  const [first] = rest[0]?.value === "-" ? rest.slice(1) : rest;
  // A login shell reads /etc/profile, which sets PATH anew.
  const loses = options.has("-l") ? "path" : undefined;
  if (options.has("-c")) return first ? [{ script: first, loses }] : [];
  const readsInput = !first || options.has("-s") || first.value === "/dev/stdin";
  return readsInput && input ? [{ script: input, loses }] : [];
}
