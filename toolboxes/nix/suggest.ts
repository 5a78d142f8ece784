import { existsSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import {
  type Advice,
  inexact,
  ParsedArgs,
  type RefusedCommand,
  ready,
  suggestFrom,
  type ToolboxContext,
  type Translation,
} from "../kit/index.ts";
import { innerScript, withSurroundings } from "./inner-command.ts";

/** These change only how the answer is shown, or ask for what the tools do anyway. */
const HARMLESS =
  "--json --raw --no-link --print-out-paths -L|--print-build-logs -v|--verbose --quiet --show-trace --strict --eval " +
  "--no-write-lock-file --pure --extra-experimental-features= --experimental-features= --log-format=";
const OPTIONS = `${HARMLESS} --expr|-E= --apply= -o|--out-link= --run|--command= -A|--attr= -f|--file= -j|--max-jobs= -p|--packages`;
const TOOLS =
  "The nix tools are nix_eval, nix_flake_metadata, nix_flake_show, nix_build, nix_flake_check and nix_search, and bash_run " +
  'takes environment: "nix" and packages. Ask the user to run anything else.';
const NO_LINK = "It makes no link such as ./result, and one that is there is old. Use the store path that it prints.";

interface Place {
  cwd: string;
  workspace: string;
}

export function suggest(command: RefusedCommand, { workspace }: ToolboxContext<unknown>): Advice {
  const { binary, args } = command;
  const split = binary === "nix" ? args.findIndex((arg) => arg === "-c" || arg === "--command") : -1;
  const parsed = new ParsedArgs(split < 0 ? args : args.slice(0, split), OPTIONS);
  parsed.has(...HARMLESS.split(" ").map((option) => option.replace(/[|=].*/, "")));
  const place = { cwd: resolve(workspace, command.cwd ?? "."), workspace };
  const inner = split < 0 ? undefined : innerScript(command, split + 1);
  const translation = binary === "nix" ? modern(parsed, inner?.script, place) : classic(binary, parsed, place);
  const { calls, lost = [] } = withSurroundings(translation, command);
  return suggestFrom(command, { ...translation, calls, lost: [...lost, ...(inner?.lost ?? []), ...parsed.leftOver()] });
}

function withPackages(packages: string[], command: string | undefined, { cwd, workspace }: Place): Translation {
  if (!command) return inexact(`Pass packages: ${JSON.stringify(packages)} to bash_run, with the command to run.`);
  // nix-shell also takes expressions, which packages does not.
  const lost = packages.filter((name) => !/^([^#\s]+#)?\w[\w.+'-]*$/.test(name));
  return { calls: [ready("bash_run", { command, packages, cwd: relative(workspace, cwd) || undefined })], lost };
}

function modern(parsed: ParsedArgs, script: string | undefined, place: Place): Translation {
  const words = parsed.operands();
  const verb = words.splice(0, words[0] === "flake" ? 2 : 1).join(" ");
  const [first, ...lost] = words.map((word) => fromWorkspace(word, place));
  const here = relative(place.workspace, place.cwd) ? fromWorkspace(".", place) : undefined;
  const target = first ?? here;
  switch (verb) {
    case "eval": {
      const expr = parsed.value("--expr");
      const subject = expr === undefined ? { installable: target ?? "." } : { expr };
      const calls = [ready("nix_eval", { ...subject, apply: parsed.value("--apply") })];
      return { calls, lost: expr === undefined ? lost : words };
    }
    case "build": {
      const link = parsed.has("-o");
      const calls = [target, ...lost].map((installable) => ready("nix_build", { installable, link }));
      return { calls, note: parsed.has("--no-link") && !link ? undefined : NO_LINK };
    }
    case "flake metadata":
    case "flake info":
      return { calls: [ready("nix_flake_metadata", { flake: target })], lost };
    case "flake show":
    case "flake check":
      return { calls: [ready(`nix_${verb.replace(" ", "_")}`, { flake: target })], lost };
    case "develop":
    case "print-dev-env":
      return develop(words, script, place);
    case "shell": {
      const named = [target ?? ".", ...lost].map((word) => (word.includes("#") ? word : `${word}#default`));
      return withPackages(
        named.map((word) => word.replace(/^nixpkgs#/, "")),
        script,
        place,
      );
    }
    case "search":
      return {
        calls: [ready("nix_search", { query: lost.join(" ") })],
        lost: first === "nixpkgs" ? [] : words.slice(0, 1),
      };
    case "run":
      if (first?.startsWith("nixpkgs#")) return withPackages([first.slice("nixpkgs#".length)], undefined, place);
      return inexact(
        `Call nix_build ${JSON.stringify({ installable: target })}, then run the program in its output's bin folder with bash_run.`,
      );
    case "flake lock":
    case "flake update":
      return inexact("The nix tools never write flake.lock. Ask the user to run this.");
    default:
      return inexact(TOOLS);
  }
}

function develop([target = ".", ...rest]: string[], command: string | undefined, place: Place): Translation {
  const [flake, name] = target.split("#");
  const environment = name ? `nix:${name}` : "nix";
  if (!command)
    return inexact(`Pass environment: "${environment}" to bash_run, with the command to run in the dev shell.`);
  // The environment is that of the flake nearest to cwd, so another flake cannot be named.
  const isNearest = resolve(place.cwd, flake ?? ".") === place.cwd;
  const cwd = relative(place.workspace, place.cwd) || undefined;
  return { calls: [ready("bash_run", { command, environment, cwd })], lost: isNearest ? rest : [target, ...rest] };
}

function classic(binary: string, parsed: ParsedArgs, place: Place): Translation {
  const note = "It uses flake.nix, not default.nix or shell.nix.";
  const lost = parsed.operands();
  if (binary === "nix-instantiate" && parsed.has("--eval") && parsed.has("--expr"))
    return { calls: [ready("nix_eval", { expr: parsed.value("--expr") })], lost };
  if (binary === "nix-shell") return classicShell(parsed, place);
  if (binary !== "nix-build") return inexact(TOOLS);
  const attribute = parsed.value("-A");
  const installable = fromWorkspace(attribute ? `.#${attribute}` : ".", place);
  return { calls: [ready("nix_build", { installable })], lost, note: `${note} ${NO_LINK}` };
}

function classicShell(parsed: ParsedArgs, place: Place): Translation {
  const command = parsed.value("--run");
  if (parsed.has("-p")) {
    const note = "It puts their programs, libraries and headers in reach, and adds no compiler and runs no setup hook.";
    return { note, ...withPackages(parsed.operands(), command, place) };
  }
  const [given, ...lost] = parsed.operands();
  const start = resolve(place.cwd, given ?? ".");
  const file = start.endsWith(".nix")
    ? start
    : ["shell.nix", "default.nix"].map((name) => join(start, name)).find(existsSync);
  if (!file)
    return {
      note: "It uses flake.nix, since there is no shell.nix.",
      ...develop([], command, place),
      lost: parsed.operands(),
    };
  // The environment is found from cwd, so a file elsewhere cannot be named.
  const isHere = dirname(file) === place.cwd;
  return { ...develop([`.#${basename(file)}`], command, place), lost: isHere ? lost : parsed.operands() };
}

/** The tools read a relative flake from the workspace, and the command read it from its own folder. */
function fromWorkspace(reference: string, { cwd, workspace }: Place): string {
  const [, scheme = "", path, rest = ""] = /^(path:)?(\.[^#?]*)(.*)$/s.exec(reference) ?? [];
  if (path === undefined) return reference;
  const moved = relative(workspace, resolve(cwd, path));
  return `${scheme}${moved ? `./${moved}` : "."}${rest}`;
}
