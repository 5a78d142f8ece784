import {
  type Context,
  ROOT_CONTEXT,
  type Span,
  SpanKind,
  type SpanOptions,
  SpanStatusCode,
  trace,
} from "@opentelemetry/api";
import { setGlobalErrorHandler, TraceState } from "@opentelemetry/core";
import { OTLPTraceExporter as JsonExporter } from "@opentelemetry/exporter-trace-otlp-http";
import { OTLPTraceExporter as ProtobufExporter } from "@opentelemetry/exporter-trace-otlp-proto";
import { defaultResource, detectResources, envDetector, resourceFromAttributes } from "@opentelemetry/resources";
import { BasicTracerProvider, BatchSpanProcessor, RandomIdGenerator } from "@opentelemetry/sdk-trace-base";
import { VERSION } from "../../protocol/version.ts";
import type { CallTrace, Telemetry, TraceIds } from "./trace.ts";

/** The specification has these ignore case, and the SDK compares them exactly. */
const CHOICES = ["OTEL_TRACES_SAMPLER", "OTEL_EXPORTER_OTLP_COMPRESSION", "OTEL_EXPORTER_OTLP_TRACES_COMPRESSION"];

/** The SDK reads the endpoint, headers, sampler and resource from the environment by itself. */
export function exportOverOtlp(protocol: "http/protobuf" | "http/json", warn: (error: unknown) => void): Telemetry {
  setGlobalErrorHandler(warn);
  for (const name of CHOICES) if (process.env[name]) process.env[name] = process.env[name].trim().toLowerCase();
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
  const start = (ids: TraceIds, name: string, options: SpanOptions = {}): Span => {
    const parent = parentOf(ids);
    chosen = ids;
    const span = tracer.startSpan(name, options, parent);
    chosen = undefined;
    return span;
  };
  const parentOf = ({ traceId, parent, within }: TraceIds): Context => {
    // A script ends after its commands. A twin of its span, which is never ended or sent, gives the sampler's verdict now.
    if (within) return trace.setSpan(ROOT_CONTEXT, start(within, ""));
    if (!parent) return ROOT_CONTEXT;
    const traceState = parent.state ? new TraceState(parent.state) : undefined;
    return trace.setSpanContext(ROOT_CONTEXT, {
      traceId,
      spanId: parent.spanId,
      traceFlags: parent.flags,
      isRemote: true,
      traceState,
    });
  };
  const record = (call: CallTrace): void => {
    const { within, tool, toolbox, gateway, outcome, exitCode } = call;
    const attributes = { "toolcrib.tool": tool, "toolcrib.toolbox": toolbox };
    const kind = within ? SpanKind.INTERNAL : SpanKind.SERVER;
    const span = start(call, `call ${tool}`, { kind, startTime: new Date(call.startMs), attributes });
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
