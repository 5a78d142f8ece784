import { relative, resolve } from "node:path";
import {
  type Advice,
  inexact,
  ParsedArgs,
  type RefusedCommand,
  ready,
  shellWord,
  suggestFrom,
  type ToolboxContext,
  type Translation,
} from "../kit/index.ts";

/** These change only how the answer is shown, or ask for what the tools do anyway. */
const HARMLESS =
  "--json --raw --no-link --print-out-paths -L|--print-build-logs -v|--verbose --quiet --show-trace --strict --eval " +
  "--no-write-lock-file --pure --extra-experimental-features= --experimental-features= --log-format=";
const OPTIONS = `${HARMLESS} --expr|-E= --apply= -o|--out-link= --run|--command= -A|--attr= -f|--file= -j|--max-jobs=`;
const TOOLS =
  "The nix tools are nix_eval, nix_flake_metadata, nix_flake_show, nix_build and nix_flake_check, and bash_run " +
  'takes environment: "nix". They work on flakes. Ask the user to run anything else.';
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
  const script = split < 0 ? undefined : scriptOf(args.slice(split + 1));
  const translation = binary === "nix" ? modern(parsed, script, place) : classic(binary, parsed, place);
  return suggestFrom(command, { ...translation, lost: [...(translation.lost ?? []), ...parsed.leftOver()] });
}

function scriptOf(argv: string[]): string {
  return argv.map(shellWord).join(" ");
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
    case "run":
    case "shell":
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
  if (binary === "nix-shell")
    return { ...develop([], parsed.value("--run"), place), lost, ...(parsed.has("--run") && { note }) };
  if (binary !== "nix-build") return inexact(TOOLS);
  const attribute = parsed.value("-A");
  const installable = fromWorkspace(attribute ? `.#${attribute}` : ".", place);
  return { calls: [ready("nix_build", { installable })], lost, note: `${note} ${NO_LINK}` };
}

/** The tools read a relative flake from the workspace, and the command read it from its own folder. */
function fromWorkspace(reference: string, { cwd, workspace }: Place): string {
  const [, scheme = "", path, rest = ""] = /^(path:)?(\.[^#?]*)(.*)$/s.exec(reference) ?? [];
  if (path === undefined) return reference;
  const moved = relative(workspace, resolve(cwd, path));
  return `${scheme}${moved ? `./${moved}` : "."}${rest}`;
}
