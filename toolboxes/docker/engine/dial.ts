import { type Duplex, Readable } from "node:stream";
import type Docker from "dockerode";

export interface EngineRequest {
  method: "GET" | "POST";
  path: string;
  query?: Record<string, unknown>;
  /** Sent as JSON, or as it is if it is a stream. */
  body?: object;
  headers?: Record<string, string | string[]>;
  /** The connection itself becomes the stream, in both directions. */
  hijack?: boolean;
  signal?: AbortSignal;
}

/** A request whose answer is a stream. dockerode's own methods buffer some answers, and send a query as a body too. */
export function openStream(
  docker: Docker,
  { method, path, query, body, headers, hijack, signal }: EngineRequest,
): Promise<Duplex> {
  const request = {
    path: query ? `${path}?` : path,
    method,
    headers: { ...headers } as Record<string, string>,
    hijack,
    isStream: true,
    abortSignal: signal,
    statusCodes: { 200: true },
    // Without a length, the end of an empty body would be taken for the first bytes of the stream.
    file: body instanceof Readable ? body : method === "POST" && !body ? Buffer.alloc(0) : undefined,
    options: { _query: query ?? {}, _body: body },
  };
  return new Promise((resolve, reject) => {
    docker.modem.dial(request, (error, stream) => (error ? reject(error) : resolve(stream as Duplex)));
  });
}

/** A container's output and, if it is to be `fed`, its input. No bytes of that mean "detach". */
export function attachTo(docker: Docker, { id }: Docker.Container, fed: boolean): Promise<Duplex> {
  const query = { stream: true, stdin: fed, stdout: true, stderr: true, detachKeys: "" };
  return openStream(docker, { method: "POST", path: `/containers/${id}/attach`, query, hijack: true });
}
