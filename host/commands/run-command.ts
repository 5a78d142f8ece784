import type { StandIn } from "../../planner/outside.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import { toolboxOf } from "../../protocol/names.ts";
import type { Fields, ToolResult } from "../../protocol/wire.ts";
import { SHELL } from "../../registry/registry.ts";
import type { Site } from "../../registry/site.ts";
import { commandHelp } from "../../schemas/command-line.ts";
import { type Flags, parseFlags } from "../../schemas/flags.ts";
import type { CommandOutput } from "../../supervisor/run.ts";
import { spellBytes } from "../../text/bytes.ts";
import type { Catalog } from "../catalog.ts";
import { CallRecord, type Recorders } from "../record.ts";
import type { CallRequest } from "../request.ts";
import { inFolder } from "./in-folder.ts";
import type { RunningScripts } from "./running-scripts.ts";

/** A program in the shell has run a tool's command, or a mask. Nothing in this is trusted. */
export interface Invocation {
  token: string;
  name: string;
  words: Buffer[];
  cwd: string;
  env: Record<string, string>;
  signal: AbortSignal;
  readStdin(): Promise<Buffer>;
  /** Called once it is known how the output is wanted. */
  open(flags: Pick<Flags, "json" | "quiet">): CommandOutput["write"];
}

export interface Commander extends Recorders {
  site: Site;
  catalog: Catalog;
  scripts: RunningScripts;
  standIns: StandIn[];
  call(request: CallRequest): Promise<ToolResult>;
}

/** Runs a tool for the script that names it. From here on it is a call like any other. */
export async function runCommand(host: Commander, invocation: Invocation): Promise<ToolResult> {
  const { name, token, words, cwd } = invocation;
  const spelled = words.map(spellBytes);
  let request = requestFor(host, invocation, name, { words: spelled }, { forMask: false });
  try {
    if ([SHELL, "job"].includes(toolboxOf(name)))
      throw new ToolcribError("DENIED", `${name} is not a command. Call it as a tool.`);
    await host.scripts.admit(token, name, words.map(String));
    const { entry } = await host.catalog.find(name);
    const flags = parseFlags(spelled, entry);
    if (flags.help) return { data: {}, text: commandHelp(entry) };
    if (flags.fromStdin) flags.arguments[flags.fromStdin] = spellBytes(await invocation.readStdin());
    const given = inFolder(flags.arguments, entry, cwd, host.site.workspace, (message) =>
      request.command?.onRemark?.({ kind: "notice", message }),
    );
    request = requestFor(host, invocation, name, given, { forMask: false, write: invocation.open(flags) });
  } catch (error) {
    new CallRecord(host, request).answered(ToolcribError.from(error));
    throw error;
  }
  return host.call(request);
}

/** Answers a masked binary by a read-only tool of its owner, whichever process asks. Nothing means that the mask says no. */
export async function answerMask(host: Commander, invocation: Invocation): Promise<ToolResult | undefined> {
  const { name, words, env, cwd } = invocation;
  const call = host.standIns.find(({ binary }) => binary === name)?.callFor(words.map(spellBytes), env);
  const entry = call && (await host.catalog.find(call.tool).catch(() => undefined))?.entry;
  if (!call || !entry?.tags.includes("read-only")) return undefined;
  const given = inFolder(call.arguments, entry, cwd, host.site.workspace);
  const request = requestFor(host, invocation, call.tool, given, { forMask: true, write: invocation.open({}) });
  return host.call(request).catch((error) => {
    if (error instanceof ToolcribError && error.code === "INVALID_ARGUMENT") return undefined;
    throw error;
  });
}

function requestFor(
  { scripts }: Commander,
  { token, signal }: Invocation,
  tool: string,
  given: Fields,
  output: CommandOutput,
): CallRequest {
  const { job, record } = scripts.find(token) ?? {};
  return {
    tool,
    arguments: given,
    caller: job?.request.caller ?? { gateway: "mask" },
    signal,
    noJobs: true,
    fromFlags: true,
    traceparent: record?.traceparent,
    tracestate: record?.tracestate,
    approve: job?.request.approve && ((question, manner) => job.questions.ask(question, signal, manner?.grants)),
    onProgress: (message) => job?.report(message),
    command: { output, parent: record?.id, trace: record?.trace, onRemark: (remark) => job?.remark(remark) },
  };
}
