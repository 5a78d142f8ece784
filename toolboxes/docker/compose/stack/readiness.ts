import { finished } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type Docker from "dockerode";
import { clip, type ErrorCode, ToolcribError } from "../../../kit/index.ts";
import { openStream } from "../../engine/dial.ts";
import type { Session } from "../../engine/session.ts";
import { viewsOf } from "../../rules/labels.ts";
import { healthOf } from "../../rules/steady.ts";
import type { Dependency } from "../model.ts";
import { lastLines } from "./logs.ts";
import { type Member, memberOf } from "./members.ts";

/** `ready` is what `up` itself waits for: health if there is a check, or a clean exit, or else a moment without one. */
export type Condition = Exclude<Dependency["condition"], "service_started"> | "ready";

const POLL_MS = 100;
/** A service without a check that fails at all mostly fails at once. */
const SETTLE_MS = 1000;
const LOGS_MS = 5000;
const OVERDUE_MS = 1000;

/** The containers whose check is being run. Several services can wait for one. */
const checking = new Set<string>();

/** A service that will not get there. */
export class Unready extends ToolcribError {}

export async function awaitCondition(
  session: Session,
  container: Docker.Container,
  condition: Condition,
  since: number,
): Promise<Member> {
  for (let pause = POLL_MS; ; pause = Math.min(pause * 1.1, 5 * POLL_MS)) {
    const member = memberOf(await container.inspect());
    const verdict = judge(member.info, condition, Date.now() - since);
    if (verdict === true) return member;
    if (verdict) throw await failure(session, member, "FAILED", verdict);
    await checkIfOverdue(session, member.info);
    await sleep(pause, undefined, { signal: session.signal }).catch(async (error: unknown) => {
      if (!session.timedOut()) throw error;
      const state = condition === "service_completed_successfully" ? "had not finished" : "was not healthy yet";
      throw await failure(session, member, "TIMEOUT", `${state} when the time ran out (timeout_ms)`);
    });
  }
}

/** Podman leaves healthchecks to systemd's timers, so where there is no systemd they run only when asked for. */
async function checkIfOverdue(
  { libpod, signal }: Session,
  { Id, State, Config }: Docker.ContainerInspectInfo,
): Promise<void> {
  if (!libpod || healthOf(State) !== "starting" || checking.has(Id)) return;
  const last = Date.parse(State.Health?.Log?.at(-1)?.End ?? State.StartedAt);
  if (Date.now() - last < (Config.Healthcheck?.Interval ?? 0) / 1e6 + OVERDUE_MS) return;
  checking.add(Id);
  const path = `/libpod/containers/${Id}/healthcheck`;
  // Its outcome is read from the container, like that of any other check.
  await openStream(libpod, { method: "GET", path, signal })
    .then((answer) => finished(answer.resume()))
    .catch(() => {});
  checking.delete(Id);
}

/** True, or why it never will be, or false while that is open. */
function judge({ State }: Docker.ContainerInspectInfo, condition: Condition, age: number): boolean | string {
  const health = healthOf(State);
  if (!State.Running && !State.Paused) {
    if (State.ExitCode === 0 && condition !== "service_healthy") return true;
    return `exited with ${State.ExitCode}${State.OOMKilled ? ", out of memory (spec.memory_mb)" : ""}`;
  }
  if (condition === "service_completed_successfully") return false;
  if (health === "unhealthy") return "is unhealthy";
  if (health) return health === "healthy";
  return condition === "ready" ? age >= SETTLE_MS : "has no healthcheck, and another service waits for its health";
}

async function failure(session: Session, member: Member, code: ErrorCode, what: string): Promise<Unready> {
  const { State, Config } = member.info;
  const log = await lastLines({ ...session, signal: AbortSignal.timeout(LOGS_MS) }, member).catch(() => "");
  const check = State.Running ? State.Health?.Log?.at(-1) : undefined;
  const writes = viewsOf(Config.Labels).some((view) => view.writes);
  const lines = [
    `Service ${member.service} ${what}. ${log ? `Its last log lines:\n${log}` : "Its log is empty."}`,
    check && `Its last healthcheck exited with ${check.ExitCode}. ${clip(check.Output.trim(), 1000)}`.trim(),
    writes &&
      /permi(ssion|tted)/i.test(log) &&
      "It can write the workspace, so it runs as you and without capabilities. To keep the image's own user, add :ro to its binds, and keep its data in a named volume.",
  ];
  return new Unready(code, lines.filter(Boolean).join("\n"));
}
