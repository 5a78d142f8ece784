import { join } from "node:path";
import { Server, ServerCredentials } from "@grpc/grpc-js";
import { expect, test } from "vitest";
import { Extensions } from "../../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import { addService, bind, tokenGuard } from "../../protocol/grpc-server.ts";
import { Connection } from "../../supervisor/connection.ts";
import { createWorld } from "../support/world.ts";

/** A toolbox that answers each call with its name, and notes what arrived on each stream. */
async function connectTo({ keepsOpen }) {
  const world = createWorld({ repo: false });
  const streams = [];
  const run = (stream) => {
    const heard = [];
    streams.push(heard);
    stream.on("data", ({ start, stdin }) => {
      heard.push(start?.tool ?? stdin);
      if (!start) return;
      stream.write({ result: { json: "{}", text: start.tool }, keptOpen: keepsOpen });
      if (!keepsOpen) stream.end();
    });
  };
  const server = new Server();
  addService(server, Extensions, { run }, tokenGuard("token"));
  await bind(server, `unix:${join(world.root, "rpc")}`, ServerCredentials.createInsecure());
  const connection = Object.assign(new Connection("test", join(world.root, "rpc"), "token"), { hooks: [] });
  world.defer(() => server.forceShutdown());
  world.defer(() => connection.close());
  const call = async (tool, onOpen) =>
    (await connection.send({ tool, arguments: {}, signal: new AbortController().signal, onOpen })).text;
  return { streams, call };
}

test("calls in turn share a stream, and late input for one never reaches the next", async () => {
  const { streams, call } = await connectTo({ keepsOpen: true });
  const writers = [];
  await call("first", (write) => writers.push(write));
  await call("second", () => writers[0]("late", false));
  await call("third");
  expect(streams).toEqual([["first", "second", "third"]]);
});

test("calls at once each have a stream", async () => {
  const { streams, call } = await connectTo({ keepsOpen: true });
  expect(await Promise.all([call("a"), call("b")])).toEqual(["a", "b"]);
  expect(streams).toEqual([["a"], ["b"]]);
});

test("a toolbox that ends its stream after each call gets a new one", async () => {
  const { streams, call } = await connectTo({ keepsOpen: false });
  expect([await call("first"), await call("second")]).toEqual(["first", "second"]);
  expect(streams).toEqual([["first"], ["second"]]);
});
