import { ToolcribError } from "../../kit/index.ts";
import { obtainImage } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { factsOf, NETWORK_GRANT } from "../spec.ts";
import { type Instruction, parseInstruction, unsupported } from "./dockerfile.ts";

type Values = Map<string, string>;

/**
 * The engine itself fetches what FROM, COPY --from and ADD name, whatever network the build has. So each image is
 * obtained here first, under the rules for pulling, and ADD is held to the context.
 */
export async function admitSources(session: Session, instructions: Instruction[], given: Values): Promise<void> {
  const globals: Values = new Map();
  const stages = new Set<string>();
  let stage: string | undefined;

  const admitStep = async ({ keyword, flags, text }: Instruction): Promise<void> => {
    // A later stage of this same build can fire the trigger.
    if (keyword === "ONBUILD") return admitStep(parseInstruction(text));
    if (keyword !== "ADD" && keyword !== "COPY") return;
    if (flags.some((flag) => /["'\\]/.test(flag))) throw unsupported(`a quoted ${keyword} flag`, "Write it plainly.");
    if (keyword === "ADD" && /[:$\\]/.test(text) && !factsOf(session.context).open_network) {
      throw new ToolcribError(
        "DENIED",
        `"ADD ${text}" could fetch a URL, and builds have no network. Use COPY for files in the context. ${NETWORK_GRANT}`,
      );
    }
    for (const from of flags.flatMap((flag) => /^--from=(.*)$/.exec(flag)?.[1] ?? [])) {
      if (!/^\d+$/.test(from) && !stages.has(from.toLowerCase())) await obtainImage(session, from);
    }
  };

  for (const instruction of instructions) {
    const { keyword, flags, text } = instruction;
    if (keyword === "ARG" && stage === undefined) declare(text, globals, given);
    if (keyword !== "FROM") {
      await admitStep(instruction);
      continue;
    }
    if (flags.some((flag) => /["'\\]/.test(flag))) throw unsupported("a quoted FROM flag", "Write it plainly.");
    if (stage) stages.add(stage);
    const [written = "", , name = ""] = text.split(" ");
    const base = expand(written, globals);
    stage = name.toLowerCase();
    if (base === "scratch" || stages.has(base.toLowerCase())) continue;
    const { Config } = await obtainImage(session, base);
    for (const trigger of Config?.OnBuild ?? []) await admitStep(parseInstruction(trigger));
  }
}

function declare(text: string, globals: Values, given: Values): void {
  const [, name, value] = /^(\w+)(?:=("[^"'\\]*"|[^\s"'\\]*))?$/.exec(text) ?? [];
  if (!name) throw unsupported(`"ARG ${text}" before FROM`, "Write one ARG NAME=value a line there.");
  const chosen = given.get(name) ?? (value === undefined ? undefined : expand(value.replaceAll('"', ""), globals));
  if (chosen === undefined) globals.delete(name);
  else globals.set(name, chosen);
}

/** Other forms stay as written, and then fail as a reference. */
function expand(text: string, values: Values): string {
  return text.replace(
    /\$(?:(\w+)|\{(\w+)(?::-([^${}]*))?\})/g,
    (_, bare?: string, braced?: string, fallback?: string) => values.get(bare ?? braced ?? "") || (fallback ?? ""),
  );
}
