import { ToolcribError } from "../../kit/index.ts";
import { obtainImage } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { factsOf, NETWORK_GRANT } from "../spec.ts";
import { type Instruction, parseDockerfile, unsupported } from "./dockerfile.ts";
import { declare, expand, platformValues, type Values, withDefaults } from "./variables.ts";

interface Scope {
  session: Session;
  /** What FROM can use. */
  globals: Values;
  /** The names of the stages that have ended, in lower case. */
  stages: Set<string>;
}

const FROM = /^(\S+)(?:\s+AS\s+([a-z][\w.-]*))?$/i;

/**
 * The engine itself fetches what FROM, COPY --from and ADD name, whatever network the build has. So each image is
 * obtained here, under the rules for pulling, and the engine gets only its id. ADD is held to the context.
 */
export async function pinSources(
  session: Session,
  instructions: Instruction[],
  { given, target }: { given: Values; target?: string },
): Promise<Instruction[]> {
  const predefined = platformValues(session.platform);
  const scope: Scope = { session, globals: new Map(predefined), stages: new Set() };
  const pinned: Instruction[] = [];
  let stage: string | undefined;
  for (const instruction of instructions) {
    const { keyword, text } = instruction;
    if (keyword === "FROM") {
      if (stage && stage === target?.toLowerCase()) break;
      if (stage) scope.stages.add(stage);
      stage = FROM.exec(text)?.[2]?.toLowerCase() ?? "";
      pinned.push(await pinBase(instruction, scope));
    } else if (keyword === "ARG") {
      if (stage === undefined) declare(text, scope.globals, given);
      const unchanged = [...predefined].filter(([name, value]) => scope.globals.get(name) === value);
      pinned.push({ ...instruction, text: withDefaults(text, new Map(unchanged)) });
    } else pinned.push(await pinStep(instruction, scope));
  }
  return pinned;
}

async function pinBase(instruction: Instruction, scope: Scope): Promise<Instruction> {
  const { line, flags, text } = instruction;
  const [, written, name] = FROM.exec(text) ?? [];
  if (!written || flags.some((flag) => !flag.startsWith("--platform="))) {
    throw unsupported(`a bad FROM on line ${line}`, "Write FROM [--platform=OS/ARCH] IMAGE [AS NAME].");
  }
  // With --platform the engine might pull after all, so the flag only chooses the image here.
  const from = (source: string): Instruction => ({
    ...instruction,
    flags: [],
    text: name ? `${source} AS ${name}` : source,
  });
  const base = expand(written, scope.globals);
  if (base === "scratch" || scope.stages.has(base.toLowerCase())) return from(base.toLowerCase());
  const platform = expand(flags[0]?.slice("--platform=".length) ?? "", scope.globals);
  const { Id, Config } = await obtainImage(scope.session, base, platform || undefined);
  for (const trigger of Config?.OnBuild ?? []) await admitTrigger(trigger, scope);
  return from(Id);
}

async function pinStep(instruction: Instruction, scope: Scope): Promise<Instruction> {
  const { keyword, text } = instruction;
  // A later stage of this same build can fire the trigger.
  if (keyword === "ONBUILD") await admitTrigger(text, scope);
  if (keyword !== "ADD" && keyword !== "COPY") return instruction;
  if (keyword === "ADD" && /[:$\\]/.test(text) && !factsOf(scope.session.context).open_network) {
    throw new ToolcribError(
      "DENIED",
      `"ADD ${text}" could fetch a URL, and builds have no network. Use COPY for files in the context. ${NETWORK_GRANT}`,
    );
  }
  return { ...instruction, flags: await Promise.all(instruction.flags.map((flag) => pinFlag(flag, scope))) };
}

async function pinFlag(flag: string, { session, stages }: Scope): Promise<string> {
  const source = /^--from=(.*)$/.exec(flag)?.[1];
  if (source === undefined || /^\d{1,4}$/.test(source) || stages.has(source.toLowerCase())) return flag;
  return `--from=${(await obtainImage(session, source)).Id}`;
}

/** A trigger is stored in an image as text, so it can be checked but not rewritten. */
async function admitTrigger(trigger: string, scope: Scope): Promise<void> {
  for (const instruction of parseDockerfile(trigger)) await pinStep(instruction, scope);
}
