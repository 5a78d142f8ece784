import { z } from "zod";
import { describeGuards } from "../planner/guards.ts";
import type { Plan } from "../planner/plan.ts";
import { askProgram } from "../planner/probes/ask-program.ts";
import { probesOf } from "../planner/probes/discover.ts";
import { recordProtection } from "../planner/workspace-record.ts";
import { ToolcribError } from "../protocol/errors.ts";
import type { Guards } from "../protocol/wire.ts";
import { isHostAllowed } from "../sandbox-profiles/hosts.ts";
import { accessAt } from "../sandbox-profiles/policy.ts";
import { validate } from "../schemas/validation.ts";
import type { Run } from "../supervisor/run.ts";
import { isInside } from "../system/paths.ts";
import { parseRemoteUrl } from "../toolboxes/git/remote-url.ts";
import type { HostParts } from "./host.ts";

type Asker = Pick<Run, "signal" | "onRemark" | "onEvent">;

/** Answers what a running call asks of the host. Each answer checks that this toolbox may ask. */
export function answerQuestions(parts: HostParts, toolbox: string, asker: Asker): Run["answer"] {
  return async (kind, json) => {
    const request: unknown = JSON.parse(json);
    if (kind === "environment") return provideEnvironment(parts, request, asker);
    const plan = await parts.supervisor.slot(toolbox).plan();
    if (kind === "guards") return guardsFor(parts, plan);
    if (kind === "movable") return findMovable(parts, request);
    if (kind === "protect" && plan.toolbox.owns.includes("git")) return protect(parts, request);
    if (kind === "credential") return fillCredential(parts, plan, request);
    throw new ToolcribError("DENIED", `The ${toolbox} toolbox may not ask the host for "${kind}".`);
  };
}

function guardsFor({ site, registry }: HostParts, { guards, rules }: Plan): Guards {
  const partial_workspace = accessAt(rules, site.workspace) === "none";
  return { ...describeGuards(site, registry.current, guards), partial_workspace };
}

function findMovable({ supervisor }: HostParts, request: unknown): object {
  const { paths } = validate(z.object({ paths: z.array(z.string()) }), request, "Bad paths");
  return { paths: paths.filter((path) => supervisor.canWrite(path)) };
}

async function protect({ site, supervisor }: HostParts, request: unknown): Promise<object> {
  const { paths } = validate(z.object({ paths: z.array(z.string().startsWith("/")).max(100) }), request, "Bad paths");
  for (const path of paths) if (!isInside(site.workspace, path)) recordProtection(site, path);
  await supervisor.enforce();
  return {};
}

/** The user's own helper runs here, outside every sandbox, where its keychain is. No repository's config is read. */
async function fillCredential({ site, secrets }: HostParts, plan: Plan, request: unknown): Promise<object> {
  const { url } = validate(z.object({ url: z.string().regex(/^https?:\/\/[^\s\\]+$/) }), request, "Bad URL");
  const remote = parseRemoteUrl(url);
  const allowed = remote?.port && (plan.network === "open" || isHostAllowed(plan.hosts, remote.host, remote.port));
  if (!allowed || !probesOf(plan.toolbox).includes("git-remotes")) return {};
  const env = { GIT_TERMINAL_PROMPT: "0", GCM_INTERACTIVE: "never", GIT_ASKPASS: "", SSH_ASKPASS: "" };
  const filled =
    (await askProgram(site, ["git", "credential", "fill"], { input: `url=${url}\n\n`, env, timeoutMs: 30_000 })) ?? "";
  const [username, password] = ["username", "password"].map(
    (key) => new RegExp(`^${key}=(.*)$`, "m").exec(filled)?.[1],
  );
  if (password) secrets.add(password);
  return { username, password };
}

async function provideEnvironment(parts: HostParts, request: unknown, asker: Asker): Promise<object> {
  const { name: given, cwd } = validate(z.object({ name: z.string(), cwd: z.string() }), request, "Bad environment");
  const [provider = "", name = ""] = given.split(/:(.*)/s);
  const slot = parts.registry.current.toolboxes.has(provider) ? parts.supervisor.slot(provider) : undefined;
  if (!slot || !(await slot.acquire()).connection.hooks?.includes("environment")) {
    throw new ToolcribError(
      "NOT_FOUND",
      `No toolbox provides the environment "${given}". Name one that does, such as "nix", or use "none".`,
    );
  }
  const { signal, onRemark, onEvent } = asker;
  const { data } = await slot.run({
    hook: "environment",
    arguments: { name, cwd },
    signal,
    onRemark,
    onEvent: (event) => onEvent?.({ ...event, stdout: "", stderr: "", started: false, masked: [] }),
    answer: (kind, json) =>
      kind === "environment"
        ? Promise.reject(new Error("An environment cannot ask for another."))
        : answerQuestions(parts, provider, asker)(kind, json),
  });
  return data;
}
