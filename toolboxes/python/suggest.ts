import { isAbsolute, join } from "node:path";
import {
  type Advice,
  inexact,
  ParsedArgs,
  type RefusedCommand,
  ready,
  suggestFrom,
  type Translation,
} from "../kit/index.ts";

export function suggest(command: RefusedCommand): Advice {
  const translation = command.binary === "pytest" ? translatePytest(command) : translateRuff(command);
  const lost = [
    ...(translation.lost ?? []),
    ...command.globs.map((index) => `the pattern ${command.args[index]}`),
    ...Object.keys(command.env).map((name) => `${name}=`),
  ];
  return suggestFrom(command, { ...translation, lost });
}

function translatePytest({ args, cwd }: RefusedCommand): Translation {
  // pytest takes the word after a bare --cov as the source to measure.
  const source = args[args.indexOf("--cov") + 1];
  const cov = args.includes("--cov") && source && !source.startsWith("-") ? "--cov=" : "--cov=?";
  const parsed = new ParsedArgs(args, `-k= -m= -p= ${cov} -q|--quiet -v|--verbose -s -r= --tb= --color= --no-header`);
  // These only change what pytest prints.
  parsed.has("-q", "-v", "-s", "-r", "--tb", "--color", "--no-header");
  const shared = {
    filters: parsed.values("-k").slice(-1),
    coverage: parsed.has("--cov"),
    cwd: cwd && cwd !== "." ? cwd : undefined,
  };
  const calls = targetsOf(parsed).map((target) => ready("python_test", { target, ...shared }));
  const note = parsed.value("--cov") ? "Coverage is measured for the whole project." : undefined;
  return { calls, lost: parsed.leftOver(), note };
}

function translateRuff({ args: [verb, ...args], cwd = "" }: RefusedCommand): Translation {
  if (verb !== "check")
    return inexact("python_lint runs ruff check. No tool runs ruff's other commands, so ask the user.");
  const parsed = new ParsedArgs(args, "--select= --output-format= --no-cache --no-fix -q|--quiet");
  parsed.has("--output-format", "--no-cache", "--no-fix", "-q");
  const filters = parsed.values("--select").flatMap((codes) => codes.split(","));
  const calls = targetsOf(parsed).map((target = ".") =>
    ready("python_lint", { target: isAbsolute(target) ? target : join(cwd, target), filters }),
  );
  return { calls, lost: parsed.leftOver() };
}

function targetsOf(parsed: ParsedArgs): (string | undefined)[] {
  return parsed.operands().length > 0 ? parsed.operands() : [undefined];
}
