import { companionOf } from "../planner/companion.ts";
import { describeGuards } from "../planner/guards.ts";
import { type Answerer, type Asker, defineAnswer, type Outside } from "../planner/outside.ts";
import type { Plan } from "../planner/plan.ts";
import { forgetProtections, recordProtection } from "../planner/workspace-record.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { QUESTIONS, type Question, type Services } from "../protocol/questions.ts";
import type { Fields } from "../protocol/wire.ts";
import type { LiveRegistry } from "../registry/live-registry.ts";
import { SHELL } from "../registry/registry.ts";
import type { Site } from "../registry/site.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import { validate } from "../schemas/validation.ts";
import type { Run } from "../supervisor/run.ts";
import type { Supervisor } from "../supervisor/supervisor.ts";
import { isInside } from "../system/paths.ts";
import { unacceptedPaths } from "./requests/path-kinds.ts";

/** The call on whose behalf a toolbox asks. */
export type AskingCall = Pick<Run, "signal" | "onRemark" | "onEvent"> & { onHandOver?(note: Fields): void };

/** Gives the function that answers one call of one toolbox. */
export type Questions = (toolbox: string, call: AskingCall) => Run["answer"];

interface Sources {
  site: Site;
  registry: LiveRegistry;
  supervisor: Supervisor;
  outsides: Outside[];
  keepSecret(value: string): void;
  keepServices(services: Services, signal: AbortSignal): Promise<void>;
}

type Asked = Asker &
  Pick<Sources, "registry" | "supervisor" | "keepServices"> & { call: AskingCall; questions: Questions };

const CORE: Answerer<Asked>[] = [
  defineAnswer(QUESTIONS.guards, (_, { site, registry, plan }: Asked) => ({
    ...describeGuards(site, registry.current, plan.guards),
    created: unacceptedPaths(site),
    partial_workspace: accessAt(plan.rules, site.workspace) === "none",
  })),
  defineAnswer(QUESTIONS.guards_in, ({ folder }, { site, registry, plan }: Asked) => ({
    ...describeGuards({ ...site, workspace: folder }, registry.current, plan.guards),
    created: unacceptedPaths(site),
  })),
  defineAnswer(QUESTIONS.movable, ({ paths }, { supervisor }: Asked) => ({
    paths: paths.filter((path) => supervisor.canWrite(path)),
  })),
  defineAnswer(QUESTIONS.pin, async ({ paths }, { supervisor }: Asked) => ({
    id: await supervisor.sentry.pins.pin(paths),
  })),
  defineAnswer(QUESTIONS.unpin, ({ id }, { supervisor }: Asked) => ({ held: supervisor.sentry.pins.release(id) })),
  defineAnswer(QUESTIONS.protect, async ({ paths }, { site, supervisor }: Asked) => {
    for (const path of paths) if (!isInside(site.workspace, path)) recordProtection(site, path);
    await supervisor.enforce();
    return {};
  }),
  defineAnswer(QUESTIONS.expect, ({ paths }, { supervisor, call }: Asked) => {
    supervisor.sentry.expect(paths, call.signal);
    return {};
  }),
  defineAnswer(QUESTIONS.release, ({ paths }, { site }: Asked) => {
    forgetProtections(site, paths);
    return {};
  }),
  defineAnswer(QUESTIONS.hand_over, ({ note }, { registry, call }: Asked) => {
    const accepted = call.onHandOver !== undefined && registry.current.toolboxes.has(SHELL);
    if (accepted) call.onHandOver?.(note);
    return { accepted };
  }),
  defineAnswer(QUESTIONS.companion, (request, { callCompanion }: Asked) => callCompanion(request)),
  defineAnswer(QUESTIONS.environment, provideEnvironment),
  defineAnswer(QUESTIONS.services, async (services, { plan, call, keepServices }: Asked) => {
    if (plan.toolbox.name !== SHELL) throw new ToolcribError("DENIED", "Only the shell can start services.");
    await keepServices(services, call.signal);
    return {};
  }),
];

/** Answers what running calls ask of the host, each by its declaration. */
export function answerQuestions({ outsides, ...sources }: Sources): Questions {
  const answerers: Answerer<Asked>[] = [...CORE, ...outsides.flatMap(({ answers = [] }) => answers)];
  const questions: Questions = (toolbox, call) => async (kind, json) => {
    const answerer = answerers.find(({ question }) => question.kind === kind);
    const plan = await sources.supervisor.slot(toolbox).plan();
    if (answerer && mayAsk(plan, answerer.question, sources.supervisor)) {
      const request = validate(answerer.question.request, JSON.parse(json), `Bad "${kind}" question`);
      const callCompanion: Asker["callCompanion"] = async (asked) => {
        const companion = companionOf(plan.toolbox.name);
        const run = { ...asked, signal: call.signal, onRemark: call.onRemark, answer: questions(companion, call) };
        return (await sources.supervisor.slot(companion).dispatch(run)).data;
      };
      const linkToShell: Asker["linkToShell"] = () => sources.supervisor.linkToShell(toolbox);
      return answerer.answer(request, { ...sources, plan, call, questions, linkToShell, callCompanion });
    }
    if (answerer?.question.otherwise) return answerer.question.otherwise;
    throw new ToolcribError("DENIED", `The ${toolbox} toolbox may not ask the host for "${kind}".`);
  };
  return questions;
}

function mayAsk(plan: Plan, { askedBy }: Question, { sentry }: Supervisor): boolean {
  if (askedBy === "anyone") return true;
  if (askedBy === "mounter") return sentry.containersOf(plan) !== undefined;
  return askedBy === "keeper" ? plan.isKeeper : plan.probes.includes(askedBy.probe);
}

async function provideEnvironment(
  { name: given, cwd, packages }: { name: string; cwd: string; packages?: string[] },
  { registry, supervisor, plan, call, questions }: Asked,
): Promise<{ script: string }> {
  const [provider = "", name = ""] = given.split(/:(.*)/s);
  // The shell's own can hold secrets, so it goes only to a companion, which has the shell's access already.
  const isOffered = registry.current.toolboxes.has(provider) && (provider !== SHELL || plan.guest !== undefined);
  const slot = isOffered ? supervisor.slot(provider) : undefined;
  if (!slot || !(await slot.acquire()).connection.hooks?.includes("environment")) {
    throw new ToolcribError(
      "NOT_FOUND",
      `No toolbox provides the environment "${given}". Name one that does, such as "nix", or use "auto" or "none".`,
    );
  }
  const { signal, onRemark, onEvent } = call;
  const { data } = await slot.dispatch({
    hook: "environment",
    arguments: { name, cwd, packages },
    signal,
    onRemark,
    onEvent: (event) => onEvent?.({ ...event, stdout: "", stderr: "", started: false, masked: [] }),
    answer: (kind, json) =>
      kind === "environment" && provider !== SHELL
        ? Promise.reject(new Error("An environment cannot ask for another."))
        : questions(provider, call)(kind, json),
  });
  return validate(QUESTIONS.environment.answer, data, `The ${provider} toolbox gave no environment`);
}
