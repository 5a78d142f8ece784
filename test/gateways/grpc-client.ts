import { join } from "node:path";
import { Client, credentials, Metadata } from "@grpc/grpc-js";
import { Toolbox } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import { Gateway } from "../../protocol/gen/toolcrib/v1/gateway_pb.ts";
import { callUnary } from "../../protocol/grpc-client.ts";
import { CHANNEL_OPTIONS, methodDefinition } from "../../protocol/service.ts";
import { DIST } from "../support/world.ts";
import { TOKEN } from "./serving.ts";

export const PROTO = join(DIST, "proto");

export function metadataOf(headers = { "x-codefly-token": TOKEN }) {
  const metadata = new Metadata();
  for (const [name, value] of Object.entries(headers)) metadata.set(name, value);
  return metadata;
}

export function connectGrpc(world, address, { headers = {}, token = TOKEN, ca, options } = {}) {
  const client = new Client(address, ca ? credentials.createSsl(ca) : credentials.createInsecure(), {
    ...CHANNEL_OPTIONS,
    "grpc.max_send_message_length": -1,
    ...options,
  });
  world.defer(() => client.close());
  const metadata = metadataOf({ ...(token && { "x-codefly-token": token }), ...headers });
  const rpc = (method, request = {}, limits = {}) =>
    callUnary(client, Toolbox.method[method], request, metadata, limits);
  const raw = (name, given = {}, limits = {}) => rpc("callTool", { name, arguments: given }, limits);
  const call = async (...parameters) => (await raw(...parameters)).content[1].body.value;
  const stream = (name, given) => {
    const { path, requestSerialize, responseDeserialize } = methodDefinition(Gateway.method.streamTool);
    return client.makeServerStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      { name, arguments: given },
      metadata,
    );
  };
  return { rpc, raw, call, stream, bash: (command, more) => call("bash.run", { command, ...more }) };
}
