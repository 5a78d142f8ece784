import { once } from "node:events";
import { readFileSync } from "node:fs";
import { type ClientHttp2Session, connect } from "node:http2";
import { Duplex } from "node:stream";
import type Docker from "dockerode";
import { messageOf } from "../../../protocol/errors.ts";
import { splice } from "../../../system/splice.ts";
import { LineSplitter, ToolcribError } from "../../kit/index.ts";
import { demultiplexer } from "../engine/demultiplex.ts";
import { attachTo } from "../engine/dial.ts";
import { removeContainer } from "../engine/lease.ts";
import type { Session } from "../engine/session.ts";
import { RELAY } from "./labels.ts";
import { relayImage } from "./relay-image.ts";
import { SESSION_OPTIONS, SESSION_WINDOW } from "./session-options.ts";

/** Gives the connection to join a container's to, or nothing to refuse it. */
export type Welcome = (address: string, port: number) => Promise<Duplex | undefined>;

/** A container of toolcrib's own on one network. An engine publishes no port from a closed network, so this does. */
export interface Relay {
  address: string;
  /** Resolves when it has stopped, for any reason. */
  ended: Promise<unknown>;
  connect(address: string, port: number): Duplex;
  listen(port: number): Promise<void>;
  remove(): Promise<void>;
}

const MEMORY = 512 * 2 ** 20;

export async function startRelay(session: Session, network: string, welcome: Welcome): Promise<Relay> {
  const container = await session.docker.createContainer(await optionsFor(session, network));
  let said = "";
  try {
    const attached = await attachTo(session.docker, container, true);
    await container.start();
    const link = multiplex(attached, (text) => {
      said = (said + text).slice(-1000);
    });
    const ended = new Promise((resolve) => link.once("close", resolve));
    const ready = await Promise.race([once(link, "remoteSettings", { signal: session.signal }), ended]);
    if (!ready) throw new Error("it ended at once");
    link.setLocalWindowSize(SESSION_WINDOW);
    const request = (path: string): Duplex => link.request({ ":method": "POST", ":path": path }).on("error", () => {});
    const listening = new Map<number, Promise<void>>();
    return {
      address: (await container.inspect()).NetworkSettings.Networks[network]?.IPAddress ?? "",
      ended,
      connect: (address, port) => request(`/connect/${port}/${address}`),
      async listen(port) {
        if (!listening.has(port)) listening.set(port, listen(request, port, welcome));
        await listening.get(port);
      },
      async remove() {
        await removeContainer(container);
        link.destroy();
        // The engine may be removing it by itself already.
        await container.wait({ condition: "removed" }).catch(() => {});
      },
    };
  } catch (error) {
    await removeContainer(container);
    session.signal.throwIfAborted();
    throw new ToolcribError(
      "FAILED",
      `The container that relays ports did not start: ${said.trim() || messageOf(error)}. Ask the operator to set spec.relay_image to an image that has node.`,
    );
  }
}

async function optionsFor(session: Session, network: string): Promise<Docker.ContainerCreateOptions> {
  return {
    ...(await relayImage(session)),
    Entrypoint: ["node"],
    Cmd: ["-e", readFileSync(new URL("relay-standalone.cjs", import.meta.url), "utf8")],
    User: "65534:65534",
    OpenStdin: true,
    StdinOnce: true,
    AttachStdin: true,
    // Without the workspace's label, no tool can enter it or stop it.
    Labels: { [RELAY]: session.context.workspace },
    HostConfig: {
      NetworkMode: network,
      AutoRemove: true,
      ReadonlyRootfs: true,
      CapDrop: ["ALL"],
      SecurityOpt: ["no-new-privileges"],
      Sysctls: { "net.ipv4.ip_unprivileged_port_start": "0" },
      Dns: ["127.0.0.1"],
      Memory: MEMORY,
      MemorySwap: MEMORY,
      PidsLimit: 64,
      // Its output is the traffic.
      LogConfig: { Type: "none", Config: {} },
    },
  };
}

function multiplex(attached: Duplex, onStderr: (text: string) => void): ClientHttp2Session {
  const plain = new Duplex({
    read: () => void attached.resume(),
    write: (chunk, _, done) => void attached.write(chunk, done),
    destroy(error, done) {
      attached.destroy();
      done(error);
    },
  });
  const split = demultiplexer(false, (stream, bytes) => {
    if (stream === "stderr") onStderr(bytes.toString());
    else if (!plain.push(bytes)) attached.pause();
  });
  const link = connect("http://relay", { ...SESSION_OPTIONS, createConnection: () => plain });
  const end = (): void => link.destroy();
  attached.on("data", split).on("error", end).on("end", end).on("close", end);
  return link.on("error", () => {});
}

async function listen(request: (path: string) => Duplex, port: number, welcome: Welcome): Promise<void> {
  const lines = new LineSplitter(async (line) => {
    const [number, address = ""] = line.split(" ");
    const server = await welcome(address, port).catch(() => undefined);
    try {
      if (server) splice(server, request(`/accept/${number}`));
      else request(`/refuse/${number}`).resume().end();
    } catch {
      // The relay has ended meanwhile.
      server?.destroy();
    }
  });
  await once(
    request(`/listen/${port}`).on("data", (chunk) => lines.write(chunk)),
    "response",
  );
}
