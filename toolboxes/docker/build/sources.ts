import { ToolcribError } from "../../kit/index.ts";
import { obtainImage } from "../engine/images.ts";
import type { Session } from "../engine/session.ts";
import { parseReference, requireAllowed } from "../rules/reference.ts";
import { factsOf, NETWORK_GRANT } from "../spec.ts";
import { type Instruction, parseDockerfile, unsupported } from "./dockerfile.ts";
import type { Inputs } from "./inputs.ts";
import { lowerCopy, lowerRun, wordsOf } from "./lower.ts";
import { checkRunFlags } from "./run-flags.ts";
import { earlierStage, type Stage, splitStages, targetStage } from "./stages.ts";
import { declare, expand, platformValues, setVariables, type Values, withDefaults } from "./variables.ts";

export interface Build {
  session: Session;
  inputs: Inputs;
  /** The caller's build arguments. */
  given: Values;
  target?: string;
  isBuildKit: boolean;
}

interface Scope extends Build {
  /** What FROM can use. */
  globals: Values;
  stages: Stage[];
  /** The stages that the target needs. */
  checked: Map<Stage, Checked>;
}

/** A stage's instructions for the engine, and what holds after them. */
interface Checked {
  steps: Instruction[];
  values: Values;
  shell: string[];
}

/** `COPY --link` came with this minor version of the API. It changes only what is cached. */
const LINK_API = 42;

/**
 * The engine itself fetches what FROM, --from and ADD name, whatever network the build has. So each image is obtained
 * here, under the rules for pulling, and the engine gets no name that it could fetch. ADD is held to the context.
 * The result ends with the target, and has only the stages that it needs.
 */
export async function pinSources(build: Build, instructions: Instruction[]): Promise<Instruction[]> {
  const { head, stages } = splitStages(instructions);
  const scope: Scope = { ...build, stages, globals: platformValues(build.session.platform), checked: new Map() };
  for (const { text } of head) declare(text, scope.globals, build.given);
  await checkStage(targetStage(stages, build.target), scope);
  return [
    ...head.map((step) => withPlatform(step, scope)),
    ...stages.flatMap((stage) => scope.checked.get(stage)?.steps ?? []),
  ];
}

async function checkStage(stage: Stage, scope: Scope): Promise<Checked> {
  const known = scope.checked.get(stage);
  if (known) return known;
  const state = await checkBase(stage, scope);
  for (const step of stage.steps) state.steps.push(...(await checkStep(step, stage, state, scope)));
  scope.checked.set(stage, state);
  return state;
}

async function checkBase(stage: Stage, scope: Scope): Promise<Checked> {
  const { session, globals, inputs } = scope;
  const from = (source: string, flags: string[] = []): Instruction[] => [
    { ...stage.from, flags, text: `${source} AS ${stage.name}` },
  ];
  const base = expand(stage.base, globals);
  const parent = /^\d+$/.test(base) ? undefined : earlierStage(scope.stages, stage, base);
  if (parent) {
    const { values, shell } = await checkStage(parent, scope);
    return { steps: from(parent.name), values: new Map(values), shell };
  }
  const state: Checked = { steps: from("scratch"), values: new Map(), shell: ["/bin/sh", "-c"] };
  if (base === "scratch") return state;
  const image = await obtainImage(session, base, expand(stage.platform, globals) || undefined);
  const { Env, OnBuild, Shell }: { Env?: string[]; OnBuild?: string[]; Shell?: string[] } = image.Config ?? {};
  state.values = new Map(Env?.map((entry) => entry.split(/=(.*)/s, 2) as [string, string]));
  state.shell = Shell ?? state.shell;
  for (const trigger of OnBuild ?? []) track(await admitTrigger(trigger, stage, scope), state, scope);
  // With --platform the classic builder might pull after all. Without it, BuildKit would not take another platform's.
  const platform = `${image.Os}/${image.Architecture}`;
  const flags = scope.isBuildKit && platform !== session.platform ? [`--platform=${platform}`] : [];
  return { ...state, steps: from(await inputs.nameOf(image, base), flags) };
}

async function checkStep(step: Instruction, stage: Stage, state: Checked, scope: Scope): Promise<Instruction[]> {
  const { session, inputs } = scope;
  const { keyword } = step;
  const source = async (name: string): Promise<string> => {
    const earlier = earlierStage(scope.stages, stage, name);
    if (!earlier) return inputs.nameOf(await obtainImage(session, name), name);
    await checkStage(earlier, scope);
    return earlier.name;
  };
  track([step], state, scope);
  if (keyword === "ARG") return [withPlatform(step, scope)];
  // A later stage of this same build can fire the trigger.
  if (keyword === "ONBUILD") await admitTrigger(requireOneLine(step).text, stage, scope);
  if (keyword === "RUN") {
    const flags = await checkRunFlags(step, { session, values: state.values, source });
    return [await lowerRun({ ...step, flags }, state.shell, inputs)];
  }
  if (keyword !== "ADD" && keyword !== "COPY") return [step];
  const flags: string[] = [];
  for (const flag of step.flags) {
    if (flag.startsWith("--from=")) flags.push(`--from=${await source(flag.slice("--from=".length))}`);
    else if (!/^--link(=|$)/.test(flag) || (scope.isBuildKit && session.api >= LINK_API)) flags.push(flag);
  }
  const lowered = await lowerCopy({ ...step, flags }, state.values, inputs);
  for (const each of lowered) requireLocal(requireOneLine(each), session);
  return lowered;
}

function track(steps: Instruction[], state: Checked, { given, globals }: Scope): void {
  for (const { keyword, text } of steps) {
    if (keyword === "ARG") declare(text, state.values, given, globals);
    if (keyword === "ENV") setVariables(text, state.values);
    if (keyword === "SHELL") state.shell = wordsOf(text) ?? state.shell;
  }
}

/** The classic builder does not know the platform's arguments. */
function withPlatform(step: Instruction, { session, globals }: Scope): Instruction {
  const unchanged = [...platformValues(session.platform)].filter(([name, value]) => globals.get(name) === value);
  return { ...step, text: withDefaults(step.text, new Map(unchanged)) };
}

/** An engine that saw a here-document where the checks saw none would skip the lines after it. */
function requireOneLine(step: Instruction): Instruction {
  if (!/(^|\s)\d*<</.test(step.text) || wordsOf(step.text)) return step;
  throw unsupported(`a << in ${step.keyword} on line ${step.line}`, "Write it without that, or as a JSON list.");
}

function requireLocal({ keyword, text }: Instruction, { context }: Session): void {
  if (keyword !== "ADD" || !/[:$\\]/.test(text) || factsOf(context).open_network) return;
  throw new ToolcribError(
    "DENIED",
    `"ADD ${text}" could fetch a URL, and builds have no network. Use COPY for files in the context. ${NETWORK_GRANT}`,
  );
}

/** A trigger is stored in an image as text, so it can be checked but not rewritten. */
async function admitTrigger(trigger: string, stage: Stage, scope: Scope): Promise<Instruction[]> {
  const { session, stages } = scope;
  const steps = parseDockerfile(trigger);
  for (const step of steps) {
    if (step.documents || (step.keyword === "RUN" && step.flags.length > 0)) {
      throw unsupported(
        `the trigger "ONBUILD ${trigger.slice(0, 80)}"`,
        "A trigger can have no here-document, and no flag on RUN.",
      );
    }
    requireLocal(step, session);
    for (const name of step.flags.flatMap((flag) => /^--from=(.*)$/.exec(flag)?.[1] ?? [])) {
      const earlier = earlierStage(stages, stage, name);
      // A number stays right only if no stage before it is left out.
      const needed = earlier && /^\d+$/.test(name) ? stages.slice(0, Number(name) + 1) : earlier ? [earlier] : [];
      for (const each of needed) await checkStage(each, scope);
      if (earlier) continue;
      // It would take a name such as dir:etc for a folder on the machine.
      if (session.podman)
        throw unsupported(`a trigger that copies from ${name}`, "On Podman it can copy only from a stage.");
      // Even an image that was built here could be gone, and be pulled, by the time the trigger fires.
      requireAllowed(parseReference(name), session.context.spec.allow_images);
      await obtainImage(session, name);
    }
  }
  return steps;
}
