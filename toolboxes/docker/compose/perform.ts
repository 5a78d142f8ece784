import { type ParsedArgs, resolveInWorkspace, ToolcribError } from "../../kit/index.ts";
import { QUICK_MS, type Session, withEngine } from "../engine/session.ts";
import { type InTurn, oneAtATime } from "../one-at-a-time.ts";
import type { Context } from "../spec.ts";
import { ACTS } from "./acts.ts";
import type { Input, Outcome } from "./call.ts";
import { showConfig } from "./config.ts";
import type { Selection } from "./file/dependencies.ts";
import { type Found, findProject } from "./file/project.ts";
import type { Project } from "./model.ts";
import { type Action, readOptions } from "./options.ts";
import { projectIn } from "./stack/members.ts";

/** The actions that take each argument. Any other would drop it in silence. */
const ONLY_FOR: [keyof Input, Action[]][] = [
  ["command", ["exec", "run"]],
  ["stdin", ["exec", "run"]],
  ["volumes", ["down"]],
];
/** These go by the containers alone, so they work when the file no longer does. */
const WITHOUT_FILE: Action[] = ["down", "ps", "logs", "exec", "stop"];

/** By project. */
const turns = new Map<string, InTurn>();

export async function perform(input: Input, context: Context): Promise<Outcome & { project: string }> {
  const { action, services = [] } = input;
  requireFitting(input);
  const options = readOptions(action, input.options ?? []);
  const cwd = resolveInWorkspace(context.workspace, input.cwd ?? ".", { folder: true });
  const found = await find(input, options, cwd, context).catch(async (error: unknown) => {
    if (!WITHOUT_FILE.includes(action) || input.file || options.has("-f")) throw error;
    const started = (session: Session): Promise<string | undefined> => projectIn(session, cwd);
    const name = options.value("-p") ?? (await withEngine(context, QUICK_MS, started).catch(() => undefined));
    if (name === undefined) throw error;
    const check = (): never => {
      throw error;
    };
    return { name, folder: cwd, check };
  });
  const { name } = found;
  const profiles = [...(input.profiles ?? []), ...options.values("--profile")];
  const selection = { services, profiles, alone: options.has("--no-deps") || ["build", "restart"].includes(action) };
  const project = WITHOUT_FILE.includes(action) ? undefined : check(found, selection, context);
  if (action === "config") return { project: name, ...showConfig(project as Project, options, context) };
  const turn = turns.get(name) ?? oneAtATime();
  turns.set(name, turn);
  const outcome = await withEngine(context, input.timeout_ms, (session) => {
    const inTurn: InTurn = (work) =>
      turn(() => (session.signal.aborted ? Promise.reject(session.signal.reason) : work()));
    return ACTS[action](session, { ...input, services, options, name, project: project as Project, inTurn });
  });
  return { project: name, ...outcome };
}

function requireFitting(input: Input): void {
  const { action, services = [], command = [] } = input;
  const refuse = (message: string): ToolcribError => new ToolcribError("INVALID_ARGUMENT", message);
  for (const [key, actions] of ONLY_FOR) {
    const isGiven = [input[key] ?? []].flat().some((value) => value !== false);
    if (isGiven && !actions.includes(action)) throw refuse(`"${key}" is for ${actions.join(" and ")}. Leave it out.`);
  }
  if (["exec", "run"].includes(action) && services.length !== 1)
    throw refuse(`${action} needs one name in "services".`);
  if (action === "exec" && command.length === 0) throw refuse('exec needs a "command".');
}

async function find(input: Input, options: ParsedArgs, cwd: string, context: Context): Promise<Found> {
  return findProject({
    workspace: context.workspace,
    hidden: (await context.ask("guards", {})).hidden,
    cwd,
    name: options.value("-p"),
    files: [...(input.file ? [input.file] : []), ...options.values("-f")],
    envFiles: options.values("--env-file"),
    variables: new Map(input.variables?.map((entry) => entry.split(/=(.*)/s, 2) as [string, string])),
  });
}

function check(found: Found, selection: Selection, context: Context): Project {
  const { project, ignored, unset } = found.check(selection);
  if (ignored.length > 0) context.notice(`These have no effect here: ${ignored.join("; ")}.`);
  if (unset.length > 0) {
    const names = unset.slice(0, 50).join(", ").slice(0, 2000);
    context.notice(
      `These variables are not set, and were read as empty: ${names}. Set them in .env, or in "variables".`,
    );
  }
  return project;
}
