import { randomBytes } from "node:crypto";
import { type ParsedArgs, ToolcribError } from "../../kit/index.ts";
import { execIn } from "../engine/exec.ts";
import type { Session } from "../engine/session.ts";
import { runContainer } from "../engine/start.ts";
import type { InTurn } from "../one-at-a-time.ts";
import { linkPlan } from "../ports/with-ports.ts";
import type { Input, Outcome } from "./call.ts";
import type { Node } from "./file/tree.ts";
import { durationOf, wordsOf } from "./file/values.ts";
import type { Project, Service } from "./model.ts";
import type { Action } from "./options.ts";
import { printed } from "./printed.ts";
import { down, stopInOrder } from "./stack/down.ts";
import { buildService, imageFor } from "./stack/images.ts";
import { remove } from "./stack/lifecycle.ts";
import { printLogs } from "./stack/logs.ts";
import { listMembers, type Member, rowOf } from "./stack/members.ts";
import { planService } from "./stack/plan.ts";
import { type UpOptions, up } from "./stack/up.ts";

/** One call, after its file has been read. */
interface Order extends Omit<Input, "services" | "options"> {
  services: string[];
  options: ParsedArgs;
  name: string;
  /** Only for the actions that start or build something. */
  project: Project;
  /** For whatever changes the project's containers. */
  inTurn: InTurn;
}

type Act = (session: Session, order: Order) => Promise<Outcome>;

export const ACTS: Record<Exclude<Action, "config">, Act> = {
  up: (session, order) =>
    order.inTurn(async () => {
      const services = await up(session, order.project, upOptions(order));
      await seeToOrphans(session, order);
      return { services };
    }),

  down: (session, order) =>
    order.inTurn(async () => {
      const members = await chosen(session, order, false);
      const volumes = order.volumes || order.options.has("-v");
      return down(session, order.name, members, { services: order.services, volumes, grace: graceOf(order) });
    }),

  stop: (session, order) =>
    order.inTurn(async () => {
      await stopInOrder(session, await chosen(session, order, false), graceOf(order));
      return { services: (await chosen(session, order, false)).map((member) => rowOf(session, member, "stopped")) };
    }),

  restart: (session, order) =>
    order.inTurn(async () => {
      const members = (await chosen(session, order)).filter(({ service }) => order.project.services.has(service));
      const services = [...order.project.services].filter(([name]) => members.some(({ service }) => service === name));
      await stopInOrder(session, members, graceOf(order));
      return { services: await up(session, { ...order.project, services: new Map(services) }, { recreate: false }) };
    }),

  async ps(session, order) {
    const { options } = order;
    const states = options.values("--status");
    const all = (await chosen(session, order, false)).map((member) => rowOf(session, member));
    const services = all.filter(({ state }) => states.length === 0 || states.includes(state));
    // A script that reads these expects Compose's default, which leaves out what has stopped.
    const listed = services.filter(
      ({ exit_code }) => states.length > 0 || options.has("-a") || exit_code === undefined,
    );
    const print = (lines: string[]): Outcome => ({ services, ...printed(session.context, lines) });
    if (options.has("-q")) return print(listed.map(({ id }) => id));
    if (options.has("--services")) return print(listed.map(({ service }) => service));
    if (options.value("--format") !== "json") return { services };
    return print(
      listed.map(({ id: ID, name: Name, service: Service, state: State, health: Health = "", exit_code = 0, ports }) =>
        JSON.stringify({
          ID,
          Name,
          Project: order.name,
          Service,
          State,
          Health,
          ExitCode: exit_code,
          Ports: ports.join(", "),
        }),
      ),
    );
  },

  async logs(session, order) {
    const { options } = order;
    const age = options.value("--since");
    const style = {
      tail: options.value("-n"),
      since: age ? Math.max(0, Math.floor((Date.now() - durationOf(optionNode("--since", age))) / 1000)) : undefined,
      timestamps: options.has("-t"),
      prefix: !options.has("--no-log-prefix"),
    };
    return printLogs(session, await chosen(session, order), style);
  },

  async exec(session, order) {
    const { command = [], stdin, options } = order;
    const [member] = await chosen(session, order);
    const request = { command, stdin, env: options.values("-e"), user: options.value("-u"), cwd: options.value("-w") };
    return execIn(session, (member as Member).info, request);
  },

  async run(session, order) {
    const { project, services, options, stdin } = order;
    const [name = ""] = services;
    const service = oneOff(project.services.get(name) as Service, order);
    const image = await imageFor(session, project, name, buildChoice(options));
    await order.inTurn(() => up(session, project, { ...upOptions(order), leaveOut: name }));
    const container = `${project.name}-${name}-run-${randomBytes(4).toString("hex")}`;
    const plan = await planService(session, project, name, service, {
      image,
      container,
      oneOff: true,
      aliased: options.has("--use-aliases"),
    });
    const link = await linkPlan(session, plan, { ports: service.ports, shellPorts: service["x-shell-ports"] });
    const { id: _, kept: __, ...result } = await runContainer(session, plan, { stdin }).finally(() => link?.close());
    await seeToOrphans(session, order);
    return result;
  },

  async build(session, { project, options }) {
    const more = { build_args: options.values("--build-arg"), no_cache: options.has("--no-cache") };
    const images = [];
    for (const [service, { build }] of project.services) {
      if (build) images.push({ service, tag: await buildService(session, project, service, more) });
    }
    return { images };
  },
};

/** The containers of the services that the call names, or all of the project's. */
async function chosen(session: Session, { name, services }: Order, required = true): Promise<Member[]> {
  const all = await listMembers(session, name);
  const members = all.filter(({ service }) => services.length === 0 || services.includes(service));
  const found = required ? members.filter(({ hash }) => hash) : members;
  const missing = services.find((wanted) => !found.some(({ service }) => service === wanted));
  if (missing === undefined) return found;
  const others = all.length > 0 ? ` These have one: ${all.map(({ service }) => service).join(", ")}.` : "";
  const fact = `The service "${missing}" has no container.${others}`;
  if (required) throw new ToolcribError("NOT_FOUND", `${fact} Start it with action "up".`);
  session.context.notice(fact);
  return found;
}

function upOptions(order: Order): UpOptions {
  const { options, services } = order;
  const forced =
    options.has("--force-recreate") && (services.length > 0 ? services : [...order.project.services.keys()]);
  const recreate = forced || (options.has("--no-recreate") ? false : undefined);
  return { build: buildChoice(options), recreate, grace: graceOf(order) };
}

function buildChoice(options: ParsedArgs): boolean | undefined {
  return options.has("--build") || (options.has("--no-build") ? false : undefined);
}

function graceOf({ options }: Order): number | undefined {
  return options.has("-t") ? Number(options.value("-t")) : undefined;
}

/** An option's value is written as it would be in the file. */
function optionNode(key: string, value: string): Node {
  return { value, origin: { file: "options", line: 1, key, folder: "" } };
}

/** The service as `run` changes it. */
function oneOff(service: Service, { command = [], options }: Order): Service {
  const entrypoint = options.value("--entrypoint");
  const added = options.values("-e").map((entry) => entry.split(/=(.*)/s, 2));
  return {
    ...service,
    command: command.length > 0 || entrypoint !== undefined ? command : service.command,
    entrypoint: entrypoint === undefined ? service.entrypoint : wordsOf(optionNode("--entrypoint", entrypoint)),
    environment: { ...service.environment, ...Object.fromEntries(added) },
    user: options.value("-u") ?? service.user,
    working_dir: options.value("-w") ?? service.working_dir,
    ports: options.has("-P") ? service.ports : [],
    healthcheck: { test: ["NONE"] },
    tty: false,
  };
}

async function seeToOrphans(session: Session, { name, project, options }: Order): Promise<void> {
  const orphans = (await listMembers(session, name)).filter(({ service }) => !project.declared.includes(service));
  if (orphans.length === 0) return;
  const names = orphans.map(({ service }) => service).join(", ");
  if (!options.has("--remove-orphans")) {
    return session.context.notice(
      `The file no longer has ${names}. Remove their containers with the option --remove-orphans.`,
    );
  }
  await stopInOrder(session, orphans);
  await Promise.all(orphans.map((member) => remove(session, member.info)));
  session.context.notice(`Removed ${names}, which the file no longer has.`);
}
