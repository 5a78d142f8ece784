import { createHash, randomUUID } from "node:crypto";
import { Server, ServerCredentials, type ServerDuplexStream, type sendUnaryData } from "@grpc/grpc-js";
import { openStream } from "../../engine/dial.ts";
import type { Session } from "../../engine/session.ts";
import { type BuildContext, type ContextEntry, IGNORE_FILE, unreadable } from "../context-files.ts";
import { sendFiles } from "./file-sync.ts";
import { encode } from "./wire.ts";

export interface FileSession {
  /** For the build's request. */
  query: Record<string, string>;
  /** Aborts when the context cannot be sent, with the reason. The engine would wait for the rest for ever. */
  failed: AbortSignal;
  close(): void;
}

const FILES = "/moby.filesync.v1.FileSync/DiffCopy";
const HEALTH = "/grpc.health.v1.Health/Check";
const SERVING = 1;

/**
 * BuildKit calls back for the Dockerfile and the context. It is offered nothing else: no credentials, secrets or agent.
 * In an uploaded archive, the checked Dockerfile would be part of the context.
 */
export async function offerFiles(
  { docker, signal }: Session,
  { folder }: BuildContext,
  list: (only?: string) => AsyncIterable<ContextEntry>,
  dockerfile: string,
): Promise<FileSession> {
  const id = randomUUID();
  const headers = {
    Upgrade: "h2c",
    "X-Docker-Expose-Session-Uuid": id,
    "X-Docker-Expose-Session-Name": "toolcrib",
    // The engine keeps its copy of a context under this key, and asks only for what has changed.
    "X-Docker-Expose-Session-Sharedkey": createHash("sha256").update(`toolcrib\0${folder}`).digest("hex"),
    "X-Docker-Expose-Session-Grpc-Method": [FILES, HEALTH],
  };
  const socket = await openStream(docker, { method: "POST", path: "/session", headers, hijack: true, signal });
  const server = new Server();
  const failure = new AbortController();
  const offer: FileSession = {
    failed: failure.signal,
    query: { version: "2", remote: "client-session", session: id, dockerfile: "Dockerfile" },
    close() {
      server.forceShutdown();
      socket.destroy();
    },
  };
  const transfer = (call: ServerDuplexStream<Buffer, Buffer>): void => {
    const asked = (key: string): string => call.metadata.get(key).join();
    const only = asked("followpaths") === IGNORE_FILE ? IGNORE_FILE : undefined;
    const entries = asked("dir-name") === "context" ? list(only) : [{ name: "Dockerfile", text: dockerfile }];
    sendFiles(call, entries, signal).catch((error: unknown) => {
      if (!call.cancelled) failure.abort(unreadable(error));
    });
  };
  const asItIs = (bytes: Buffer): Buffer => bytes;
  server.register(FILES, transfer, asItIs, asItIs, "bidi");
  server.register(
    HEALTH,
    (_: unknown, done: sendUnaryData<Buffer>) => done(null, encode(SERVING)),
    asItIs,
    asItIs,
    "unary",
  );
  server.createConnectionInjector(ServerCredentials.createInsecure()).injectConnection(socket.on("error", () => {}));
  return offer;
}
