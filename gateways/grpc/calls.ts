import type { ServerUnaryCall, ServerWritableStream } from "@grpc/grpc-js";
import type { Listener, Outcome } from "../../host/jobs/job.ts";
import { readClaims } from "../../host/request.ts";
import { ToolcribError } from "../../protocol/errors.ts";
import type { CallToolRequest } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import type { Gateway } from "../../protocol/gen/toolcrib/v1/gateway_pb.ts";
import type { ResponseInit } from "../../protocol/service.ts";
import type { CallResponse, Dialect } from "./dialect.ts";
import { headersOf } from "./gate.ts";

type Call = ServerUnaryCall<CallToolRequest, unknown>;
type Event = ResponseInit<typeof Gateway.method.streamTool>;

/** A client cancels at its own deadline, which falls a little before the server's copy of it. */
const DEADLINE_SLACK_MS = 250;
const MAX_UNSENT_EVENTS = 256;

/** Never rejects: a tool's failure is part of the response. */
export async function callTool(dialect: Dialect, call: Call): Promise<CallResponse> {
  return dialect.encode(await outcomeOf(dialect, call), call.request.name);
}

export async function streamTool(dialect: Dialect, call: ServerWritableStream<CallToolRequest, Event>): Promise<void> {
  let skipped = 0;
  const send = (event: Pick<Event, "stdout" | "stderr" | "progress" | "result" | "script">): void => {
    if (call.cancelled) return;
    if (!event.result && call.writableLength >= MAX_UNSENT_EVENTS) {
      skipped++;
      return;
    }
    call.write({ ...event, skipped });
    skipped = 0;
  };
  const outcome = await outcomeOf(dialect, call, {
    onOutput: (stdout, stderr) => send({ stdout, stderr }),
    onProgress: (progress) => send({ progress }),
  });
  send({
    result: dialect.encode(outcome, call.request.name),
    script: outcome instanceof ToolcribError ? outcome.details.script : undefined,
  });
  call.end();
}

async function outcomeOf(dialect: Dialect, call: Call, listener: Listener = {}): Promise<Outcome> {
  const { name, arguments: given = {}, roots } = call.request;
  const header = headersOf(call.metadata);
  const abort = new AbortController();
  const cancel = (): void =>
    abort.abort(
      Number(call.getDeadline()) - Date.now() < DEADLINE_SLACK_MS
        ? new ToolcribError("TIMEOUT", "The call's gRPC deadline passed. Set a later one, or use background: true.")
        : new ToolcribError("CANCELLED", "The call was cancelled."),
    );
  call.once("cancelled", cancel);
  const outcome = await dialect
    .call({
      ...listener,
      tool: name,
      arguments: given,
      roots,
      caller: { gateway: "grpc", client: header("user-agent")?.slice(0, 100), claimed: readClaims(header) },
      signal: abort.signal,
      traceparent: header("traceparent"),
      tracestate: header("tracestate"),
    })
    .catch(ToolcribError.from);
  call.off("cancelled", cancel);
  return outcome;
}
