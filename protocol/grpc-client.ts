import type { DescMethod } from "@bufbuild/protobuf";
import type { Client, Metadata } from "@grpc/grpc-js";
import { methodDefinition, type RequestInit, type ResponseOf } from "./service.ts";

export interface CallLimits {
  timeoutMs?: number;
  signal?: AbortSignal;
}

export function callUnary<Method extends DescMethod>(
  client: Client,
  method: Method,
  request: RequestInit<Method>,
  metadata: Metadata,
  { timeoutMs, signal }: CallLimits = {},
): Promise<ResponseOf<Method>> {
  const { path, requestSerialize, responseDeserialize } = methodDefinition(method);
  const options = timeoutMs === undefined ? {} : { deadline: Date.now() + timeoutMs };
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const cancel = (): void => call.cancel();
    const call = client.makeUnaryRequest(
      path,
      requestSerialize,
      responseDeserialize,
      request,
      metadata,
      options,
      (error, response) => {
        signal?.removeEventListener("abort", cancel);
        if (error) reject(error);
        else resolve(response as ResponseOf<Method>);
      },
    );
    signal?.addEventListener("abort", cancel);
  });
}
