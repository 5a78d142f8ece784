import { type Metadata, ServerInterceptingCall, type ServerInterceptor, status } from "@grpc/grpc-js";
import { Health } from "../../protocol/gen/grpc/health/v1/health_pb.ts";
import {
  type Access,
  MAX_OPEN_REQUESTS,
  nameRefusal,
  type ReadHeader,
  TOKEN_NEEDED,
  TOO_MANY_REQUESTS,
  tokenCheck,
} from "../access/access.ts";
import type { Address } from "../access/address.ts";

export function headersOf(metadata: Metadata): ReadHeader {
  return (name) => metadata.get(name).join(", ") || undefined;
}

/** Refuses a call from its metadata, before any message is read. Health needs no token, since probes have none. */
export function createGate(access: Access, address: Address): ServerInterceptor {
  const hasToken = tokenCheck(access);
  let open = 0;
  return ({ path }, call) => {
    let counted = false;
    const onReceiveMetadata = (metadata: Metadata, next: (metadata: Metadata) => void): void => {
      const refuse = (code: status, details: string): void => call.sendStatus({ code, details });
      const header = headersOf(metadata);
      const foreign = nameRefusal(access, address, call.getHost(), header("origin"));
      const trusted = hasToken(header);
      if (foreign) refuse(status.PERMISSION_DENIED, foreign);
      else if (!trusted && !path.startsWith(`/${Health.typeName}/`)) refuse(status.UNAUTHENTICATED, TOKEN_NEEDED);
      else if (trusted && open >= MAX_OPEN_REQUESTS) refuse(status.RESOURCE_EXHAUSTED, TOO_MANY_REQUESTS);
      else {
        // Callers without the token must not be able to use up the places of those with it.
        counted = trusted;
        if (counted) open++;
        next(metadata);
      }
    };
    // grpc-js reports every end of a call as a cancellation.
    const onCancel = (): void => {
      if (counted) open--;
      counted = false;
    };
    return new ServerInterceptingCall(call, { start: (next) => next({ onReceiveMetadata, onCancel }) });
  };
}
