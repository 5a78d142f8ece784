import type { DescService } from "@bufbuild/protobuf";
import {
  type Metadata,
  type Server,
  type ServerCredentials,
  type ServerUnaryCall,
  type ServerWritableStream,
  type StatusObject,
  type sendUnaryData,
  status,
  type UntypedServiceImplementation,
} from "@grpc/grpc-js";
import { type ErrorCode, ToolcribError } from "./errors.ts";
import { serviceDefinition } from "./service.ts";
import { tokenChecker } from "./token.ts";
import { TOKEN_METADATA } from "./wire.ts";

/** By method name. A unary handler takes the request and the call, and a streaming one takes the call. */
export type Handlers = Record<string, (...parameters: never[]) => unknown>;

/** Returns the status that refuses a call, or nothing to let it through. */
export type Guard = (metadata: Metadata) => Partial<StatusObject> | undefined;

const STATUS_OF: Partial<Record<ErrorCode, status>> = {
  INVALID_ARGUMENT: status.INVALID_ARGUMENT,
  NOT_FOUND: status.NOT_FOUND,
  DENIED: status.PERMISSION_DENIED,
  UNAVAILABLE: status.UNAVAILABLE,
};

export function tokenGuard(token: string): Guard {
  const matches = tokenChecker(token);
  return (metadata) => {
    const bearer = /^Bearer (.+)$/i.exec(String(metadata.get("authorization")[0] ?? ""))?.[1];
    if (matches(metadata.get(TOKEN_METADATA)[0] ?? bearer)) return undefined;
    return {
      code: status.UNAUTHENTICATED,
      details: `Send the token as ${TOKEN_METADATA} or as authorization: Bearer.`,
    };
  };
}

export function addService(server: Server, service: DescService, handlers: Handlers, guard: Guard): void {
  const implementation: UntypedServiceImplementation = {};
  for (const { localName, methodKind } of service.methods) {
    const handler = handlers[localName] as (...parameters: unknown[]) => unknown;
    const unary = async (call: ServerUnaryCall<object, object>, reply: sendUnaryData<unknown>): Promise<void> => {
      const refusal = guard(call.metadata);
      if (refusal) return reply(refusal);
      try {
        reply(null, await handler(call.request, call));
      } catch (thrown) {
        const error = ToolcribError.from(thrown);
        reply({ code: STATUS_OF[error.code] ?? status.INTERNAL, details: String(error) });
      }
    };
    const streaming = (call: ServerWritableStream<object, object>): void => {
      const refusal = guard(call.metadata);
      if (refusal) call.emit("error", refusal);
      else handler(call);
    };
    implementation[localName] = methodKind === "unary" ? unary : streaming;
  }
  server.addService(serviceDefinition(service), implementation);
}

/** Resolves to the bound port. */
export function bind(server: Server, address: string, credentials: ServerCredentials): Promise<number> {
  return new Promise((resolve, reject) => {
    server.bindAsync(address, credentials, (error, port) => (error ? reject(error) : resolve(port)));
  });
}
