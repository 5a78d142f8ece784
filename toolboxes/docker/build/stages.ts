import { ToolcribError } from "../../kit/index.ts";
import { type Instruction, unsupported } from "./dockerfile.ts";

export interface Stage {
  /** In lower case. One that has none is given one, since numbers shift when stages are left out. */
  name: string;
  from: Instruction;
  /** These two may hold variables. */
  base: string;
  platform: string;
  steps: Instruction[];
}

const FROM = /^(\S+)(?:\s+AS\s+([a-z][\w.-]*))?$/i;

/** `head` is the arguments before the first stage. */
export function splitStages(instructions: Instruction[]): { head: Instruction[]; stages: Stage[] } {
  const [head, stages]: [Instruction[], Stage[]] = [[], []];
  for (const step of instructions) {
    const { keyword, line, flags, text } = step;
    const current = stages.at(-1);
    if (keyword !== "FROM") {
      if (!current && keyword !== "ARG")
        throw unsupported(`${keyword} before any FROM, on line ${line}`, "Start with FROM.");
      (current?.steps ?? head).push(step);
      continue;
    }
    const [, base, written = `stage-${stages.length}`] = FROM.exec(text) ?? [];
    if (!base || flags.some((flag) => !flag.startsWith("--platform="))) {
      throw unsupported(`a bad FROM on line ${line}`, "Write FROM [--platform=OS/ARCH] IMAGE [AS NAME].");
    }
    const name = written.toLowerCase();
    if (stages.some((stage) => stage.name === name))
      throw unsupported(`a second stage named ${name}, on line ${line}`, "Rename it.");
    stages.push({ name, from: step, base, platform: flags[0]?.slice("--platform=".length) ?? "", steps: [] });
  }
  return { head, stages };
}

export function targetStage(stages: Stage[], target: string | undefined): Stage {
  if (stages.length === 0) throw unsupported("no FROM", "Start with one.");
  const stage = target ? stages.find(({ name }) => name === target.toLowerCase()) : stages.at(-1);
  if (stage) return stage;
  const names = stages.map(({ name }) => name).join(", ");
  throw new ToolcribError("INVALID_ARGUMENT", `The Dockerfile has no stage "${target}". Name one of these: ${names}.`);
}

/** By its name or its number. */
export function earlierStage(stages: Stage[], current: Stage, wanted: string): Stage | undefined {
  const earlier = stages.slice(0, stages.indexOf(current));
  return /^\d+$/.test(wanted) ? earlier[Number(wanted)] : earlier.find(({ name }) => name === wanted.toLowerCase());
}
