import type { DescMethod } from "@bufbuild/protobuf";
import { Client, credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { messageOf, ToolcribError } from "../protocol/errors.ts";
import { Toolbox } from "../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { Extensions } from "../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import { callUnary } from "../protocol/grpc-client.ts";
import { decodeCallResponse, decodeFailure, decodeSuggestion, toStruct } from "../protocol/messages.ts";
import { CHANNEL_OPTIONS, type RequestInit, type ResponseOf } from "../protocol/service.ts";
import {
  type Advice,
  isFields,
  type RefusedCommand,
  type Rewrite,
  type ScriptCommand,
  TOKEN_METADATA,
  type ToolResult,
  type ToolSpec,
} from "../protocol/wire.ts";
import { ConnectionLost, type Run } from "./run.ts";
import { RunStream } from "./run-stream.ts";

const REQUEST_MS = 30_000;
const MAX_SPARE_STREAMS = 8;

/** The host's client for one toolbox process. Nothing that comes over it is trusted. */
export class Connection {
  /** Unset for a toolbox that serves the v0 service alone. */
  hooks?: string[];
  private readonly client: Client;
  private readonly metadata = new Metadata();
  private readonly spare: RunStream[] = [];
  private readonly name: string;

  constructor(name: string, socket: string, token: string) {
    this.name = name;
    this.client = new Client(`unix:${socket}`, credentials.createInsecure(), CHANNEL_OPTIONS);
    this.metadata.set(TOKEN_METADATA, token);
  }

  async identify(timeoutMs: number): Promise<{ name: string; canonicalFor: string[] }> {
    const [identity, features] = await Promise.all([
      this.request(Toolbox.method.identity, {}, timeoutMs),
      this.request(Extensions.method.features, {}, timeoutMs).catch(() => undefined),
    ]);
    this.hooks = features?.hooks;
    return identity;
  }

  async ping(timeoutMs: number): Promise<void> {
    await this.request(Extensions.method.features, {}, timeoutMs);
  }

  async listTools(): Promise<ToolSpec[]> {
    const [{ tools }, summaries] = await Promise.all([
      this.request(Toolbox.method.listTools, {}),
      this.request(Toolbox.method.listToolSummaries, {}).catch(() => undefined),
    ]);
    const describe = async (tool: (typeof tools)[number]): Promise<ToolSpec> => {
      const full = (await this.request(Toolbox.method.describeTool, { name: tool.name }).catch(() => undefined))?.tool;
      const brief = summaries?.tools.find(({ name }) => name === tool.name);
      const summary = brief && tool.description.startsWith(brief.description) ? brief.description : tool.description;
      return {
        name: tool.name,
        summary,
        description: tool.description.slice(summary.length).trim(),
        tags: [...new Set([...(full?.tags ?? brief?.tags ?? []), ...(tool.destructive ? ["destructive"] : [])])],
        input_schema: { ...tool.inputSchema, type: "object" },
        output_schema: tool.outputSchema,
        examples: (full?.examples ?? []).map(({ description, arguments: given = {} }) => ({
          description,
          arguments: given,
        })),
      };
    };
    return Promise.all(tools.map(describe));
  }

  async suggest(commands: RefusedCommand[]): Promise<Advice[]> {
    if (!this.hooks) return [];
    const { advice } = await this.request(Extensions.method.suggest, { commands }, 10_000);
    return advice.map(({ calls, note }) => ({ calls: calls.map(decodeSuggestion), note: note || undefined }));
  }

  async rewrite(commands: ScriptCommand[]): Promise<Rewrite[]> {
    const { rewrites } = await this.request(Extensions.method.rewrite, { commands }, 10_000);
    return rewrites.map(({ calls, quiet, note }) => ({
      calls: calls.map(decodeSuggestion),
      quiet,
      note: note || undefined,
    }));
  }

  async send(run: Run): Promise<ToolResult> {
    run.signal.throwIfAborted();
    try {
      if (this.hooks) return await this.sendOnStream(run);
      const request = { name: run.tool, arguments: toStruct(run.arguments) };
      return decodeCallResponse(
        await callUnary(this.client, Toolbox.method.callTool, request, this.metadata, { signal: run.signal }),
      );
    } catch (error) {
      run.signal.throwIfAborted();
      throw this.translate(error);
    }
  }

  close(): void {
    for (const stream of this.spare.splice(0)) stream.close();
    this.client.close();
  }

  private async sendOnStream(run: Run): Promise<ToolResult> {
    const spare = this.spare.pop();
    const stream = spare?.reusable ? spare : new RunStream(this.client, this.metadata);
    const { result, failure } = await stream.carry(run).finally(() => {
      if (stream.reusable && this.spare.length < MAX_SPARE_STREAMS) this.spare.push(stream);
      else stream.close();
    });
    if (failure) throw decodeFailure(failure);
    const data: unknown = JSON.parse(result?.json ?? "");
    return { data: isFields(data) ? data : { value: data }, text: result?.text ?? "" };
  }

  private request<Method extends DescMethod>(
    method: Method,
    request: RequestInit<Method>,
    timeoutMs = REQUEST_MS,
  ): Promise<ResponseOf<Method>> {
    return callUnary(this.client, method, request, this.metadata, { timeoutMs });
  }

  private translate(error: unknown): Error {
    if (error instanceof ToolcribError || error instanceof ConnectionLost) return error;
    const { code, details } = error as Partial<ServiceError>;
    if (code === status.RESOURCE_EXHAUSTED) {
      return new ToolcribError(
        "INVALID_ARGUMENT",
        "The call or its result is larger than 16 MiB. Send or ask for less at a time.",
      );
    }
    if (code === status.UNAVAILABLE || code === status.CANCELLED || details?.includes("RST_STREAM"))
      return new ConnectionLost();
    return new ToolcribError(
      "INTERNAL",
      `The ${this.name} toolbox gave no valid answer (${messageOf(error)}). Report it to the toolbox's author.`,
    );
  }
}
