import type { JsonObject, MessageInitShape } from "@bufbuild/protobuf";
import { ToolcribError } from "./errors.ts";
import { errorIn, failureOf } from "./failure.ts";
import type * as v0 from "./gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import type * as v1 from "./gen/toolcrib/v1/toolbox_pb.ts";
import { dottedName } from "./names.ts";
import { fullDescription, isIdempotent } from "./tool-spec.ts";
import type { Fields, RefusedCommand, Suggestion, ToolResult, ToolSpec } from "./wire.ts";

/** Struct has no `undefined`, so values take the trip through JSON. */
export function toStruct(fields: object): JsonObject {
  return JSON.parse(JSON.stringify(fields));
}

export function encodeSuggestion(call: Suggestion): MessageInitShape<typeof v1.SuggestionSchema> {
  return { tool: call.tool, arguments: toStruct(call.arguments) };
}

export function decodeSuggestion(call: v1.Suggestion): Suggestion {
  return { tool: call.tool, arguments: call.arguments ?? {} };
}

export function decodeRefused({ binary, args, dynamic, globs, cwd, stdin, env }: v1.RefusedCommand): RefusedCommand {
  return { binary, args, dynamic, globs, cwd, stdin, env };
}

export function encodeFailure({ code, message, details }: ToolcribError): MessageInitShape<typeof v1.FailureSchema> {
  const { routed_to, suggestions, refused, approval, exit_code: exitCode } = details;
  return {
    code,
    message,
    routedTo: routed_to,
    suggestions: suggestions?.map(encodeSuggestion),
    refused,
    approval,
    exitCode,
  };
}

export function decodeFailure(failure: v1.Failure): ToolcribError {
  return ToolcribError.parse(`${failure.code}: ${failure.message}`, {
    routed_to: failure.routedTo || undefined,
    suggestions: failure.suggestions.length > 0 ? failure.suggestions.map(decodeSuggestion) : undefined,
    refused: failure.refused.length > 0 ? failure.refused.map(decodeRefused) : undefined,
    exit_code: failure.exitCode || undefined,
    approval: failure.approval && { key: failure.approval.key, reason: failure.approval.reason },
  });
}

export function encodeCallResponse(
  outcome: ToolResult | ToolcribError,
  tool: string,
): MessageInitShape<typeof v0.CallToolResponseSchema> {
  const failed = outcome instanceof ToolcribError;
  const content: MessageInitShape<typeof v0.ContentSchema>[] = [
    { body: { case: "text", value: failed ? String(outcome) : outcome.text } },
    { body: { case: "structured", value: toStruct(failed ? outcome : outcome.data) } },
  ];
  if (!failed) return { content };
  const canonicalRouted = outcome.code === "CANONICAL_ROUTED";
  const failure = failureOf(outcome, dottedName(tool.slice(0, 200)));
  return { content, error: String(outcome), failure, canonicalRouted, routedTo: outcome.details.routed_to };
}

/** Throws when the response holds an error. A part that the toolbox left out is derived from the other. */
export function decodeCallResponse(response: v0.CallToolResponse): ToolResult {
  if (response.canonicalRouted) {
    const message = response.error.replace(/^CANONICAL_ROUTED: /, "") || `Use the ${response.routedTo} tools.`;
    throw new ToolcribError("CANONICAL_ROUTED", message, { routed_to: response.routedTo });
  }
  const error = errorIn(response);
  if (error) throw error;
  const texts: string[] = [];
  let data: Fields | undefined;
  for (const { body } of response.content) {
    if (body.case === "text") texts.push(body.value);
    if (body.case === "structured") data = { ...data, ...body.value };
    if (body.case === "blob") texts.push(`[${body.value.mediaType}, ${body.value.data.length} bytes, not shown]`);
  }
  const text = texts.length > 0 ? texts.join("\n") : JSON.stringify(data ?? {});
  return { data: data ?? { text }, text };
}

export function encodeToolSpec(spec: ToolSpec): Omit<v0.ToolSpec, "$typeName" | "examples"> & {
  examples: MessageInitShape<typeof v0.ToolExampleSchema>[];
} {
  return {
    name: spec.name,
    description: fullDescription(spec),
    inputSchema: toStruct(spec.input_schema),
    outputSchema: spec.output_schema && toStruct(spec.output_schema),
    destructive: spec.tags.includes("destructive"),
    tags: spec.tags,
    examples: spec.examples.map((example) => ({
      description: example.description,
      arguments: toStruct(example.arguments),
      expectedOutcome: example.expected_outcome,
    })),
    idempotency: isIdempotent(spec) ? "idempotent" : "side_effecting",
    errorModes: 'A failure sets `error` to "CODE: message". The message names the next step.',
  };
}
