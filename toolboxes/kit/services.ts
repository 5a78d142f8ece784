import { readFileSync, statSync, truncateSync } from "node:fs";
import type { ServerDuplexStream, ServerUnaryCall } from "@grpc/grpc-js";
import { catalogHandlers } from "../../protocol/catalog-service.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import type { CallToolRequest } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import type { RewriteRequest, RunInput, Start, SuggestRequest } from "../../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import type { Handlers } from "../../protocol/grpc-server.ts";
import { decodeRefused, encodeCallResponse, encodeFailure, encodeSuggestion } from "../../protocol/messages.ts";
import { checkRoots } from "../../protocol/roots.ts";
import type { ToolResult } from "../../protocol/wire.ts";
import { CallChannel, type Event } from "./call-channel.ts";
import type { ToolboxContext } from "./context.ts";
import type { Toolbox } from "./define.ts";
import { advise, callHook, callTool, featuresOf, rewrite } from "./dispatch.ts";

/** The calls in flight, so that a stop can cancel them and wait for their clean-up. */
export type Running = Map<CallChannel, Promise<unknown>>;

export interface Served<Spec> {
  toolbox: Toolbox<Spec>;
  /** Throws when the manifest's `spec` is invalid. */
  context(): ToolboxContext<Spec>;
  running: Running;
}

export function contractHandlers<Spec>(served: Served<Spec>): Handlers {
  const { name, version, description, canonicalFor, tools } = served.toolbox;
  const notFound = (): never => {
    throw new ToolcribError("NOT_FOUND", `The ${name} toolbox has no resources and no prompts.`);
  };
  return {
    ...catalogHandlers(() => tools.map((tool) => tool.describe(name))),
    identity: async () => ({ name, version, description, canonicalFor }),
    async callTool(request: CallToolRequest, call: ServerUnaryCall<object, object>) {
      const channel = new CallChannel((event) => {
        // Nobody on this service can answer a question.
        if (event.question) channel.cancel();
      });
      call.on("cancelled", () => channel.cancel());
      const outcome = await track(served, channel, async () => {
        checkRoots(request.roots, served.context().workspace);
        const context = channel.context(served.context(), { background: false, claimed: {}, approved: [] });
        return callTool(served.toolbox, request.name, request.arguments ?? {}, context);
      });
      return encodeCallResponse(outcome, request.name);
    },
    listResources: async () => ({}),
    listPrompts: async () => ({}),
    readResource: notFound,
    getPrompt: notFound,
  };
}

export function extensionHandlers<Spec>(served: Served<Spec>): Handlers {
  return {
    features: async () => ({ hooks: featuresOf(served.toolbox) }),
    async suggest({ commands }: SuggestRequest) {
      const advice = [];
      for (const command of commands) {
        const { calls, note } = await advise(served.toolbox, decodeRefused(command), served.context());
        advice.push({ calls: calls.map(encodeSuggestion), note });
      }
      return { advice };
    },
    async rewrite({ commands }: RewriteRequest) {
      const rewrites = [];
      for (const command of commands) {
        const { calls, quiet, note } = await rewrite(served.toolbox, command, served.context());
        rewrites.push({ calls: calls.map(encodeSuggestion), quiet, note });
      }
      return { rewrites };
    },
    run(call: ServerDuplexStream<RunInput, Event>) {
      let current: CallChannel | undefined;
      call.on("cancelled", () => current?.cancel());
      call.on("end", () => current || call.end());
      call.on("data", async (input: RunInput) => {
        const { start } = input;
        if (!start) return current?.receive(input);
        const channel = new CallChannel((event) => call.write(event));
        current = channel;
        const startMs = Date.now();
        const outcome = await track(served, channel, () => begin(served, start, channel));
        const span = start.traceparent ? { startMs, endMs: Date.now() } : undefined;
        const keptOpen = start.keepOpen && !call.readableEnded;
        current = undefined;
        channel.close({ ...lastEvent(outcome, served), span, keptOpen } as Event);
        if (!keptOpen) call.end();
      });
    },
  };
}

async function begin<Spec>(served: Served<Spec>, start: Start, channel: CallChannel): Promise<ToolResult> {
  const context = channel.context(served.context(), start);
  const input: unknown = JSON.parse(start.argumentsJson || "{}");
  if (start.hook && !context.onlyPreview)
    return { data: await callHook(served.toolbox, start.hook, input, context), text: "" };
  return callTool(served.toolbox, start.tool, input, context);
}

async function track<Spec>(
  { running }: Served<Spec>,
  channel: CallChannel,
  work: () => Promise<ToolResult>,
): Promise<ToolResult | ToolcribError> {
  const outcome = work().catch(ToolcribError.from);
  running.set(channel, outcome);
  try {
    return await outcome;
  } finally {
    running.delete(channel);
  }
}

function lastEvent<Spec>(outcome: ToolResult | ToolcribError, served: Served<Spec>): Event {
  const masked = takeMaskLog(served);
  if (outcome instanceof ToolcribError) return { failure: encodeFailure(outcome), masked };
  return { result: { json: JSON.stringify(outcome.data), text: outcome.text }, masked };
}

function takeMaskLog<Spec>(served: Served<Spec>): string[] {
  try {
    const file = served.context().mask_log;
    if (!statSync(file, { throwIfNoEntry: false })?.size) return [];
    const names = new Set(readFileSync(file, "utf8").split("\n").filter(Boolean));
    truncateSync(file);
    return [...names].slice(0, 20);
  } catch {
    // The log only adds advice, and a script is free to damage it.
    return [];
  }
}
