import { chmodSync } from "node:fs";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import type { Host } from "../../host/host.ts";
import { Toolbox } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { Health } from "../../protocol/gen/grpc/health/v1/health_pb.ts";
import { ServerReflection } from "../../protocol/gen/grpc/reflection/v1/reflection_pb.ts";
import { ServerReflection as AlphaReflection } from "../../protocol/gen/grpc/reflection/v1alpha/reflection_pb.ts";
import { Gateway } from "../../protocol/gen/toolcrib/v1/gateway_pb.ts";
import { addService, bind, type Guard } from "../../protocol/grpc-server.ts";
import { encodeCallResponse } from "../../protocol/messages.ts";
import { CHANNEL_OPTIONS } from "../../protocol/service.ts";
import type { Access, Listening } from "../access/access.ts";
import { type Address, cannotListen, formatAddress } from "../access/address.ts";
import { streamTool } from "./calls.ts";
import { codeflyDialect } from "./codefly.ts";
import { contractHandlers } from "./contract.ts";
import type { Dialect } from "./dialect.ts";
import { createGate } from "./gate.ts";
import { healthHandlers } from "./health.ts";
import { reflectionHandlers } from "./reflection.ts";
import { clearStaleSocket } from "./socket-file.ts";

const SERVICES = [Toolbox, Gateway, Health, ServerReflection, AlphaReflection];

/** The gate has judged every call that reaches a handler. */
const admitted: Guard = () => undefined;

export async function serveGrpc(host: Host, address: Address, access: Access, compat?: "codefly"): Promise<Listening> {
  const own: Dialect = { tools: () => host.tools(), call: (request) => host.call(request), encode: encodeCallResponse };
  const dialect = compat ? codeflyDialect(own) : own;
  const server = new Server({ ...CHANNEL_OPTIONS, interceptors: [createGate(access, address)] });
  const reflection = reflectionHandlers(SERVICES);
  addService(server, Toolbox, contractHandlers(host, dialect), admitted);
  addService(server, Gateway, { streamTool: streamTool.bind(undefined, dialect) }, admitted);
  addService(server, Health, healthHandlers(SERVICES), admitted);
  addService(server, ServerReflection, reflection, admitted);
  addService(server, AlphaReflection, reflection, admitted);
  const { tls } = access;
  const credentials = tls
    ? ServerCredentials.createSsl(null, [{ cert_chain: tls.cert, private_key: tls.key }])
    : ServerCredentials.createInsecure();
  // Closing the listener also removes its socket file, at once.
  const stop = (): void => server.forceShutdown();
  try {
    if ("path" in address) await clearStaleSocket(address.path);
    const port = await bind(server, formatAddress(address), credentials);
    if ("path" in address) chmodSync(address.path, 0o600);
    process.once("exit", stop);
    return { address: formatAddress({ ...address, port }), close: async () => stop() };
  } catch (error) {
    stop();
    throw cannotListen(address, error);
  }
}
