import type { Client, ClientDuplexStream, Metadata } from "@grpc/grpc-js";
import { ToolcribError } from "../protocol/errors.ts";
import { type Chunk, Extensions, type Question, type RunEvent } from "../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import { encodeFailure } from "../protocol/messages.ts";
import { methodDefinition, type RequestInit } from "../protocol/service.ts";
import { type Deferred, deferred } from "../system/deferred.ts";
import { ConnectionLost, type Run } from "./run.ts";

type Input = RequestInit<typeof Extensions.method.run>;

interface Call {
  run: Run;
  last: Deferred<RunEvent>;
  /** Bytes that the script has read since the toolbox was last told. */
  taken: number;
}

const RUN = methodDefinition(Extensions.method.run);
/** How long a toolbox gets to clean up after a cancellation before the host stops listening. */
const CANCEL_MS = 10_000;
/** Well below what a toolbox may run ahead, and above the output of most calls. */
const REPORTED_BYTES = 128 * 1024;

/** Carries one call at a time. Opening a stream costs more than the rest of a quick call, so streams are used again. */
export class RunStream {
  /** Whether the toolbox waits here for another call. */
  reusable = false;
  private readonly stream: ClientDuplexStream<Input, object>;
  private current?: Call;

  constructor(client: Client, metadata: Metadata) {
    this.stream = client.makeBidiStreamRequest(RUN.path, RUN.requestSerialize, RUN.responseDeserialize, metadata);
    this.stream
      .on("data", (event: RunEvent) => this.hear(event))
      .on("error", (error) => this.lose(error))
      .on("end", () => this.lose(new ConnectionLost()));
  }

  /** Resolves to the call's last event. */
  async carry(run: Run): Promise<RunEvent> {
    const call: Call = { run, last: deferred(), taken: 0 };
    this.current = call;
    this.reusable = false;
    const { tool, hook, background, approved, claimed, traceparent, output } = run;
    const piping = output && { whole: true, forMask: output.forMask, piped: output.write !== undefined };
    const argumentsJson = JSON.stringify(run.arguments);
    this.send(call, {
      start: {
        tool,
        hook,
        background,
        approved,
        previewed: run.previewed,
        claimed,
        traceparent,
        tracestate: run.tracestate,
        argumentsJson,
        keepOpen: true,
        scriptToken: run.scriptToken,
        ...piping,
      },
    });
    let timer: NodeJS.Timeout | undefined;
    const cancel = (): void => {
      this.send(call, { cancel: true });
      timer = setTimeout(() => this.stream.cancel(), CANCEL_MS);
    };
    run.signal.addEventListener("abort", cancel);
    run.onOpen?.((stdin, closeStdin) => this.send(call, { stdin, closeStdin }));
    try {
      return await call.last.promise;
    } finally {
      clearTimeout(timer);
      run.signal.removeEventListener("abort", cancel);
    }
  }

  close(): void {
    this.stream.end();
  }

  /** Input or an answer that comes too late for its own call must not reach the next. */
  private send(call: Call, input: Input): void {
    if (call === this.current) this.stream.write(input);
  }

  private hear(event: RunEvent): void {
    const call = this.current;
    if (!call) return;
    call.run.onEvent?.(event);
    if (event.chunk) this.pass(call, event.chunk);
    if (event.question) this.answer(call, event.question);
    if (!event.result && !event.failure) return;
    this.current = undefined;
    this.reusable = event.keptOpen;
    call.last.resolve(event);
  }

  private pass(call: Call, { data, isStderr }: Chunk): void {
    call.run.output?.write?.(isStderr ? "stderr" : "stdout", data).then(() => {
      call.taken += data.length;
      if (call.taken < REPORTED_BYTES) return;
      this.send(call, { taken: call.taken });
      call.taken = 0;
    });
  }

  private answer(call: Call, { id, kind, json }: Question): void {
    call.run.answer(kind, json).then(
      (answer) => this.send(call, { answer: { id, json: JSON.stringify(answer) } }),
      (error) => this.send(call, { answer: { id, failure: encodeFailure(ToolcribError.from(error)) } }),
    );
  }

  private lose(error: Error): void {
    this.reusable = false;
    this.current?.last.reject(error);
    this.current = undefined;
  }
}
