import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type Socket } from "node:net";
import { join } from "node:path";
import { shellWord, ToolcribError } from "../../kit/index.ts";
import { builder, MEETING_FOLDER } from "../questions.ts";
import { factsOf } from "../settings.ts";
import type { NixContext } from "../spec.ts";

// With a private store, nix builds nothing in this sandbox, where a builder would have its hosts and HOME. It hands
// each derivation to a remote builder, which is the companion. Fetching and substituting stay here.

export interface RemoteBuilder {
  /** For nix. */
  settings: Record<string, string>;
  /** Why the companion could not build, if it could not. */
  failure?: ToolcribError;
}

const FEATURES = "benchmark,big-parallel,nixos-test";
/** Joins its standard streams to a socket. */
const RELAY = `const s = net.connect(process.argv[1]); process.stdin.pipe(s).pipe(process.stdout); s.on("close", () => process.stdin.destroy())`;

/** Nix keeps lock files for each builder's address and shares its slots among them. So each call borrows a number. */
const numbersInUse = new Set<number>();

/** Runs `work` with a remote builder whose program is in `bin`. The companion starts only if nix has something to build. */
export async function withRemoteBuilder<Result>(
  bin: string,
  context: NixContext,
  work: (remote: RemoteBuilder) => Promise<Result>,
): Promise<Result> {
  let number = 0;
  while (numbersInUse.has(number)) number++;
  numbersInUse.add(number);
  const program = `toolcrib-builder-${number}`;
  const socket = join(bin, "builder.sock");
  const remote: RemoteBuilder = { settings: settingsFor(program, context) };
  const builds = new Map<Socket, Promise<void>>();
  const server = createServer({ pauseOnConnect: true }, (nix) => {
    const build = joinToCompanion(
      nix.on("error", () => {}),
      context,
    ).catch((error) => {
      remote.failure ??= ToolcribError.from(error);
      nix.destroy();
    });
    builds.set(
      nix,
      build.finally(() => builds.delete(nix)),
    );
  });
  try {
    const script = `#!/bin/sh\nexec ${[process.execPath, "-e", RELAY, socket].map(shellWord).join(" ")}\n`;
    writeFileSync(join(bin, program), script, { mode: 0o500 });
    await once(server.listen(socket), "listening");
    return await work(remote);
  } finally {
    server.close();
    for (const nix of builds.keys()) nix.destroy();
    // What the companion's sandbox refused reaches this call only while it lasts.
    await Promise.all(builds.values());
    numbersInUse.delete(number);
  }
}

/** For the host `localhost`, nix runs the remote program directly and not through ssh. */
function settingsFor(program: string, context: NixContext): Record<string, string> {
  const { system = "", "extra-platforms": extra = "" } = factsOf(context).settings;
  const systems = [system, ...extra.split(" "), "builtin"].filter(Boolean).join(",");
  return {
    "max-jobs": "0",
    builders: `ssh-ng://localhost?remote-program=${program} ${systems} - ${context.spec.max_jobs} 1 ${FEATURES}`,
    "build-poll-interval": "1",
  };
}

async function joinToCompanion(nix: Socket, context: NixContext): Promise<void> {
  const { binary, settings } = factsOf(context);
  const socket = randomUUID();
  const server = createServer((daemon) => {
    server.close();
    daemon.on("error", () => nix.destroy());
    if (nix.destroyed) return void daemon.destroy();
    nix.on("close", () => daemon.destroy());
    nix.pipe(daemon).pipe(nix);
  });
  try {
    await once(server.listen(join(MEETING_FOLDER, socket)), "listening");
    await context.ask(builder, { socket, binary, settings });
  } finally {
    server.close();
  }
}
