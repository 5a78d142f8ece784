import { randomBytes } from "node:crypto";
import type { Host } from "../host/host.ts";
import { ToolcribError } from "../protocol/errors.ts";
import { type Access, type Listening, readTls, requireLocal } from "./access/access.ts";
import { parseAddress, parseTcpAddress } from "./access/address.ts";

export interface NetworkOptions {
  http?: string;
  grpc?: string;
  compat?: "codefly";
  tlsCert?: string;
  tlsKey?: string;
  insecure?: boolean;
  serverName?: string[];
  waitMs?: number;
}

export interface Serving {
  http?: Listening;
  grpc?: Listening;
  /** Set when no token was given. */
  generatedToken?: string;
}

/** Starts the gateways that the options name: all of them, or none. */
export async function serveOnNetwork(host: Host, options: NetworkOptions, givenToken?: string): Promise<Serving> {
  const http = options.http === undefined ? undefined : parseTcpAddress(options.http, "--http");
  const grpc = options.grpc === undefined ? undefined : parseAddress(options.grpc, "--grpc");
  const tls = readTls(options.tlsCert, options.tlsKey);
  for (const address of [http, grpc]) if (address && !tls && !options.insecure) requireLocal(address);
  if (givenToken && !/^[!-~]+$/.test(givenToken)) {
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      "TOOLCRIB_TOKEN cannot travel in a header. Use printable ASCII without spaces, or unset it to get a new one.",
    );
  }
  const token = givenToken || randomBytes(32).toString("hex");
  host.secrets.add(token);
  const access: Access = { token, tls, serverNames: (options.serverName ?? []).map((name) => name.toLowerCase()) };
  const serving: Serving = { generatedToken: givenToken ? undefined : token };
  try {
    if (http) serving.http = await (await import("./http/server.ts")).serveHttp(host, http, access, options.waitMs);
    if (grpc) serving.grpc = await (await import("./grpc/server.ts")).serveGrpc(host, grpc, access, options.compat);
    return serving;
  } catch (error) {
    await serving.http?.close();
    throw error;
  }
}
