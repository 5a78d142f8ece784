import { z } from "zod";

/** Something that a running call can ask of the host. The host checks it, and both ends are typed, by this one declaration. */
export interface Question<Request extends z.ZodType = z.ZodType, Answer extends z.ZodType = z.ZodType> {
  kind: string;
  request: Request;
  answer: Answer;
  /**
   * A keeper owns the metadata that is read-only for every other toolbox. A mounter can give the workspace to
   * containers. A probe comes with a profile.
   */
  askedBy: "anyone" | "keeper" | "mounter" | { probe: string };
  /** What any other toolbox is told. Without it, that toolbox is denied. */
  otherwise?: z.input<Answer>;
}

export function defineQuestion<Request extends z.ZodType, Answer extends z.ZodType>(
  question: Question<Request, Answer>,
): Question<Request, Answer> {
  return question;
}

/** The argument that brings a keeper's note to its companion. */
export const HANDED_OVER = "handed over";

const fields = z.record(z.string(), z.unknown());
const paths = z.array(z.string());

const guards = z.object({
  /** Absolute paths that exist now. */
  protected: paths,
  hidden: paths,
  /** Regular expressions over absolute paths. They also cover what does not exist yet. */
  protected_patterns: z.array(z.string()),
  /** Protected paths that a sandbox may have written, and no person has accepted. Storing one needs approval. */
  created: paths.optional(),
  /** Whether the toolbox that asks was granted only parts of the workspace, or none of it. */
  partial_workspace: z.boolean().optional(),
});

/** What the shell may not write or read. A toolbox that reaches further holds itself to these. */
export type Guards = z.output<typeof guards>;

const services = z.object({
  cwd: z.string(),
  list: z.array(z.object({ name: z.string().min(1).max(100), version: z.string().max(100) })).max(16),
});

export type Services = z.output<typeof services>;

/** The core's own questions. A built-in toolbox declares further ones in its folder. */
export const QUESTIONS = {
  /** What the shell may not write or read right now. */
  guards: defineQuestion({ kind: "guards", askedBy: "anyone", request: z.object({}), answer: guards }),
  /** The same for another folder that the shell can write. */
  guards_in: defineQuestion({
    kind: "guards_in",
    askedBy: "keeper",
    request: z.object({ folder: z.string() }),
    answer: guards,
  }),
  /** Which of these guarded paths a running sandbox can still replace, because it started before they appeared. */
  movable: defineQuestion({
    kind: "movable",
    askedBy: "anyone",
    request: z.object({ paths }),
    answer: z.object({ paths }),
  }),
  /** Keeps every sandbox from renaming or removing these paths until `unpin`. There is no id if that cannot be done. */
  pin: defineQuestion({
    kind: "pin",
    askedBy: "mounter",
    request: z.object({ paths: z.array(z.string().startsWith("/")).max(300) }),
    answer: z.object({ id: z.int().optional() }),
  }),
  /** `held` is false if the pins had run out. */
  unpin: defineQuestion({
    kind: "unpin",
    askedBy: "mounter",
    request: z.object({ id: z.int() }),
    answer: z.object({ held: z.boolean() }),
  }),
  /** Makes paths read-only for every other toolbox, and answers once nothing can write them. */
  protect: defineQuestion({
    kind: "protect",
    askedBy: "keeper",
    request: z.object({ paths: z.array(z.string().startsWith("/")).max(100) }),
    answer: z.object({}),
  }),
  /** This call is about to write at or below these paths, so what appears there is not the shell's doing. */
  expect: defineQuestion({
    kind: "expect",
    askedBy: "keeper",
    request: z.object({ paths: z.array(z.string().startsWith("/")) }),
    answer: z.object({}),
    otherwise: {},
  }),
  /** Forgets what `protect` was asked to keep in or at these paths, where it no longer exists. */
  release: defineQuestion({
    kind: "release",
    askedBy: "keeper",
    request: z.object({ paths }),
    answer: z.object({}),
  }),
  /** When this call fails, the companion is to run it again, with the shell's access. Not accepted without a shell. */
  hand_over: defineQuestion({
    kind: "hand_over",
    askedBy: "keeper",
    request: z.object({ note: fields }),
    answer: z.object({ accepted: z.boolean() }),
  }),
  /** Calls a tool of the companion. The shell can shape the answer. */
  companion: defineQuestion({
    kind: "companion",
    askedBy: "keeper",
    request: z.object({ tool: z.string(), arguments: fields }),
    answer: fields,
  }),
  /** A bash script that sets up the environment `toolbox` or `toolbox:name`, or else only that toolbox's `packages`. */
  environment: defineQuestion({
    kind: "environment",
    askedBy: "anyone",
    request: z.object({ name: z.string(), cwd: z.string(), packages: z.array(z.string()).optional() }),
    // With `inputs`, the script holds until one of those files changes.
    answer: z.object({ script: z.string(), inputs: paths.optional() }),
  }),
  /** Runs these services of the project in `cwd` as named jobs, and ends its others. Only the shell gets an answer. */
  services: defineQuestion({ kind: "services", askedBy: "anyone", request: services, answer: z.object({}) }),
};
