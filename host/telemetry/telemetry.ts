import { messageOf } from "../../protocol/errors.ts";
import { within } from "../../system/deferred.ts";
import type { Log } from "../../system/log.ts";
import type { Telemetry } from "./trace.ts";

/** A collector that is down must not hold up an exit for long. */
const FLUSH_MS = 3000;

/** Returns nothing, and loads nothing, unless the standard variables ask for traces. */
export function startTelemetry(env: NodeJS.ProcessEnv, log: Log): Telemetry | undefined {
  const choice = (name: string): string => env[name]?.trim().toLowerCase() ?? "";
  const exporters = choice("OTEL_TRACES_EXPORTER");
  const endpoint = env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT || env.OTEL_EXPORTER_OTLP_ENDPOINT;
  const wanted = exporters ? exporters.split(/\s*,\s*/).includes("otlp") : endpoint;
  if (!wanted || choice("OTEL_SDK_DISABLED") === "true") return undefined;
  const warn = (error: unknown): undefined => void log.warn({}, `Traces are not exported: ${messageOf(error)}`);
  const protocol =
    choice("OTEL_EXPORTER_OTLP_TRACES_PROTOCOL") || choice("OTEL_EXPORTER_OTLP_PROTOCOL") || "http/protobuf";
  if (protocol !== "http/protobuf" && protocol !== "http/json")
    return warn(
      `the protocol "${protocol}" is not supported. Set OTEL_EXPORTER_OTLP_PROTOCOL to http/protobuf or http/json.`,
    );
  const loaded = import("./otlp.ts").then(({ exportOverOtlp }) => exportOverOtlp(protocol, warn)).catch(warn);
  return {
    record: (call) => void loaded.then((otlp) => otlp?.record(call)).catch(warn),
    async close() {
      const otlp = await loaded;
      if (otlp) await within(otlp.close().catch(warn), FLUSH_MS);
    },
  };
}
