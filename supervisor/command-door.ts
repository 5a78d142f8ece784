import { randomBytes } from "node:crypto";
import { symlinkSync, writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import type { StandIn } from "../planner/outside.ts";
import { findProgram } from "../registry/programs.ts";
import type { Site } from "../registry/site.ts";
import { commandStub, type Doorway } from "./command-stub.ts";
import type { Folders } from "./folders.ts";
import type { SandboxNetwork } from "./network/sandbox-network.ts";

const STUB = "command";

/** The way from the shell's scripts to the host, and the programs on its PATH that take it. */
export class CommandDoor {
  private readonly standIns: StandIn[];
  private readonly site: Site;
  private readonly accept: (socket: Socket, secret: string) => void;
  private readonly names = new Set<string>();
  /** The read-only folder of each live sandbox. */
  private readonly folders = new Set<string>();

  constructor(site: Site, standIns: StandIn[], accept: CommandDoor["accept"]) {
    this.site = site;
    this.standIns = standIns;
    this.accept = accept;
  }

  /** Makes these tools commands. One that has gone keeps its command, and the host then says what became of it. */
  offer(names: Iterable<string>): void {
    for (const name of names) {
      if (this.names.has(name)) continue;
      this.names.add(name);
      for (const folder of this.folders) link(folder, name);
    }
  }

  /** For a sandbox that is about to start. It closes with the sandbox's network. */
  async open(network: SandboxNetwork, { shared, setup }: Folders): Promise<Doorway> {
    const secret = randomBytes(16).toString("hex");
    const server = createServer({ noDelay: true }, (socket) => this.accept(socket, secret));
    const program = (name: string): string => findProgram(this.site, name) ?? `/bin/${name}`;
    const doorway = {
      port: await network.serve(server, shared),
      secret,
      bash: program("bash"),
      cat: program("cat"),
      standIns: this.standIns,
    };
    writeFileSync(join(setup, STUB), commandStub(doorway), { mode: 0o500 });
    for (const name of this.names) link(setup, name);
    this.folders.add(setup);
    server.once("close", () => this.folders.delete(setup));
    return doorway;
  }
}

function link(setup: string, name: string): void {
  try {
    symlinkSync(join("..", STUB), join(setup, "bin", name));
  } catch {
    // A mask has that name, or the sandbox has just ended.
  }
}
