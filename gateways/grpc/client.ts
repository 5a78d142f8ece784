import type { DescMethod } from "@bufbuild/protobuf";
import { Client, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { z } from "zod";
import { type ErrorCode, messageOf, ToolcribError } from "../../protocol/errors.ts";
import { type CallToolResponse, Toolbox } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { callUnary } from "../../protocol/grpc-client.ts";
import { decodeCallResponse, toStruct } from "../../protocol/messages.ts";
import { CHANNEL_OPTIONS, type RequestInit, type ResponseOf } from "../../protocol/service.ts";
import { type Fields, TOKEN_METADATA, type ToolResult } from "../../protocol/wire.ts";

export { type ErrorCode, ToolcribError } from "../../protocol/errors.ts";
export type { Suggestion, ToolResult } from "../../protocol/wire.ts";

/** `{input, output}` by tool name. The build adds the built-in tools. */
// biome-ignore lint/suspicious/noEmptyInterface: it is filled in by declaration merging.
export interface Tools {}

export interface ConnectOptions {
  /** `HOST:PORT` or `unix:PATH`, as given to `toolcrib serve --grpc`. */
  address: string;
  token?: string;
}

export interface CallOptions {
  timeoutMs?: number;
  signal?: AbortSignal;
}

export interface ListedTool {
  name: string;
  description: string;
  input_schema: Fields;
  output_schema?: Fields;
  destructive: boolean;
}

/** Every method rejects with a ToolcribError. */
export interface HostClient {
  tools(options?: CallOptions): Promise<ListedTool[]>;
  call<Name extends keyof Tools>(
    tool: Name,
    input: Tools[Name]["input"],
    options?: CallOptions,
  ): Promise<{ data: Tools[Name]["output"]; text: string }>;
  callAny(tool: string, input?: object, options?: CallOptions): Promise<ToolResult>;
  close(): void;
}

const CODE_OF: Partial<Record<status, ErrorCode>> = {
  [status.UNAUTHENTICATED]: "DENIED",
  [status.PERMISSION_DENIED]: "DENIED",
  [status.DEADLINE_EXCEEDED]: "TIMEOUT",
  [status.CANCELLED]: "CANCELLED",
  [status.INVALID_ARGUMENT]: "INVALID_ARGUMENT",
  [status.RESOURCE_EXHAUSTED]: "INVALID_ARGUMENT",
  [status.UNAVAILABLE]: "UNAVAILABLE",
};

const errorDetails = z.object({
  routed_to: z.string().optional(),
  script: z.string().optional(),
  suggestions: z.array(z.object({ tool: z.string(), arguments: z.record(z.string(), z.unknown()) })).optional(),
});

/** A client of the gRPC gateway. It dials on first use. */
export function connect({ address, token }: ConnectOptions): HostClient {
  const client = new Client(address, credentials.createInsecure(), CHANNEL_OPTIONS);
  const metadata = new Metadata();
  if (token) metadata.set(TOKEN_METADATA, token);
  const request = <Method extends DescMethod>(
    method: Method,
    message: RequestInit<Method>,
    options: CallOptions = {},
  ): Promise<ResponseOf<Method>> =>
    callUnary(client, method, message, metadata, options).catch((error: ServiceError) => {
      const code = options.signal?.aborted ? "CANCELLED" : (CODE_OF[error.code] ?? "INTERNAL");
      const advice = code === "UNAVAILABLE" ? ` Start the host with: toolcrib serve --grpc ${address}` : "";
      throw new ToolcribError(code, `${error.details ?? messageOf(error)}${advice}`, {}, { cause: error });
    });
  const callAny: HostClient["callAny"] = async (name, input = {}, options = {}) =>
    resultOf(await request(Toolbox.method.callTool, { name, arguments: toStruct(input) }, options));
  return {
    async tools(options) {
      const { tools } = await request(Toolbox.method.listTools, {}, options);
      return tools.map(({ name, description, inputSchema = {}, outputSchema, destructive }) => ({
        name,
        description,
        input_schema: inputSchema,
        output_schema: outputSchema,
        destructive,
      }));
    },
    call: callAny as HostClient["call"],
    callAny,
    close: () => client.close(),
  };
}

function resultOf(response: CallToolResponse): ToolResult {
  if (!response.error) return decodeCallResponse(response);
  const structured = response.content.find(({ body }) => body.case === "structured")?.body.value;
  throw ToolcribError.parse(response.error, errorDetails.safeParse(structured).data);
}
