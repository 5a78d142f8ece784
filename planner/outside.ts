import type { z } from "zod";
import type { Question } from "../protocol/questions.ts";
import type { Fields, Suggestion } from "../protocol/wire.ts";
import type { FindAliases } from "../registry/ownership.ts";
import type { Site } from "../registry/site.ts";
import type { Rule } from "../sandbox-profiles/policy.ts";
import type { History } from "./history.ts";
import type { Keeper } from "./keeper.ts";
import type { Plan } from "./plan.ts";
import type { Probe } from "./probes/probe.ts";
import type { Project, Proposal } from "./project.ts";
import type { Shell } from "./shell.ts";

/** The part of a built-in toolbox that runs in the host, outside every sandbox. It is trusted code. */
export interface Outside {
  /** By the name that a profile gives under `discover`. */
  probes?: Record<string, Probe>;
  aliases?: FindAliases;
  keeper?: Keeper;
  companion?: CompanionShape;
  history?: History;
  answers?: Answerer[];
  standIn?: StandIn;
  shell?: Shell;
  /** The variables of the host that it reads, which setup names to clients that pass on only some. */
  variables?: string[];
  /** Runs before each plan that a sandbox may start from, so it sees the workspace before any sandbox has. */
  prepare?(site: Site): void;
  /** At the first call, it renews what it remembers from earlier plans. Returns whether that has changed. */
  lookAgain?(site: Site): boolean;
  /** What `toolcrib init` should offer for this project. It is asked also while its toolbox is off. */
  propose?(project: Project): Proposal[] | Promise<Proposal[]>;
}

/** Lets a mask answer a build tool's question, by a read-only call of the binary's owner. */
export interface StandIn {
  binary: string;
  /** The variables with these prefixes are passed along, since they can change what a command means. */
  variables: string[];
  /** A call that the tool finds invalid counts as none. */
  callFor(args: string[], env: Record<string, string>): Suggestion | undefined;
}

/** How the companion of a binary's owner differs from the shell. */
export interface CompanionShape {
  binary: string;
  /** It cannot write the workspace. */
  readOnly: boolean;
  /** Linux only. Each takes the place of whatever the shell has at its path. */
  mounts(site: Site): Rule[];
}

/** The shell's localhost, as one other toolbox gets it. */
export interface ShellLink {
  /** It serves protocol/loopback.ts. */
  socket: string;
  /** The shell has no network of its own, so its localhost is the machine's. */
  machines: boolean;
  /** The ports there that lead out of the shell's sandbox. */
  taken: number[];
}

export interface Asker {
  site: Site;
  /** Of the toolbox that asks. */
  plan: Plan;
  /** Keeps a value out of the audit trail. */
  keepSecret(value: string): void;
  linkToShell(): Promise<ShellLink>;
  /** Calls a tool of the asking toolbox's companion, on behalf of the same call. */
  callCompanion(request: { tool: string; arguments: Fields }): Promise<Fields>;
}

export interface Answerer<Context = Asker> {
  question: Question;
  /** The request has passed the question's schema, and the toolbox may ask it. */
  answer(request: unknown, context: Context): unknown;
}

export function defineAnswer<Request extends z.ZodType, Answer extends z.ZodType, Context = Asker>(
  question: Question<Request, Answer>,
  answer: (request: z.output<Request>, context: Context) => z.input<Answer> | Promise<z.input<Answer>>,
): Answerer<Context> {
  return { question, answer };
}
