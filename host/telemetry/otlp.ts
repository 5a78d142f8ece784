import { ROOT_CONTEXT, SpanKind, SpanStatusCode, trace } from "@opentelemetry/api";
import { setGlobalErrorHandler } from "@opentelemetry/core";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor, RandomIdGenerator } from "@opentelemetry/sdk-trace-base";
import { VERSION } from "../../protocol/version.ts";
import type { CallTrace, Telemetry, TraceIds } from "./trace.ts";

/** The SDK reads the endpoint, headers, sampler and resource from the environment by itself. */
export function exportOverOtlp(protocol: "http/protobuf" | "http/json", warn: (error: unknown) => void): Telemetry {
  setGlobalErrorHandler(warn);
  const random = new RandomIdGenerator();
  // A call's ids are chosen when it starts, which can be before this module has loaded.
  let chosen: TraceIds | undefined;
  const provider = new BasicTracerProvider({
    resource: defaultResource()
      .merge(resourceFromAttributes({ "service.name": "toolcrib", "service.version": VERSION }))
      .merge(detectResources({ detectors: [envDetector] })),
    idGenerator: {
      generateTraceId: () => chosen?.traceId ?? random.generateTraceId(),
      generateSpanId: () => chosen?.spanId ?? random.generateSpanId(),
    },
    spanProcessors: [new BatchSpanProcessor(protocol === "http/json" ? new JsonExporter() : new ProtobufExporter())],
  });
  const tracer = provider.getTracer("toolcrib", VERSION);
  const record = (call: CallTrace): void => {
    const { traceId, parent, tool, toolbox, gateway, outcome, exitCode } = call;
    const caller = parent && { traceId, spanId: parent.spanId, traceFlags: parent.flags, isRemote: true };
    const attributes = { "toolcrib.tool": tool, "toolcrib.toolbox": toolbox };
    chosen = call;
    const span = tracer.startSpan(
      `call ${tool}`,
      { kind: SpanKind.SERVER, startTime: new Date(call.startMs), attributes },
      caller ? trace.setSpanContext(ROOT_CONTEXT, caller) : ROOT_CONTEXT,
    );
    chosen = undefined;
    span.setAttributes({ "toolcrib.gateway": gateway, "toolcrib.outcome": outcome, "process.exit.code": exitCode });
    if (outcome !== "ok") span.setStatus({ code: SpanStatusCode.ERROR, message: outcome });
    for (const { startMs, endMs } of call.handled) {
      const options = { startTime: new Date(startMs), attributes };
      tracer.startSpan(`toolbox ${toolbox}`, options, trace.setSpan(ROOT_CONTEXT, span)).end(new Date(endMs));
    }
    span.end(new Date(call.endMs));
  };
  return { record, close: () => provider.shutdown() };
}
