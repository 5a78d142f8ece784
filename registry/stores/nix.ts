import { dirname } from "node:path";
import { execa } from "execa";
import { z } from "zod";
import { ToolcribError } from "../../protocol/errors.ts";
import { findProgram } from "../programs.ts";
import { copyFolder } from "./folder.ts";
import { badArtifact, type Download, noSuchArtifact, unreachable } from "./store.ts";

type NixRun = Omit<Download, "destination">;

const BUILD_MS = 3_600_000;
const builds = z.array(z.object({ outputs: z.record(z.string(), z.string()) }));
const ABSENT = /does not provide attribute|HTTP error 404|cannot find flake|is not a flake|not part of a flake/;
const NO_PATH = /^error: (getting status of|path|source tree referenced by) .*(No such file|does not (exist|contain))/m;
const OFFLINE = /unable to download|unable to access|Could not resolve|cannot connect to|Couldn't connect/i;

/** Builds a flake output that holds a toolbox, copies it, and returns its store path. */
export async function buildFlake(installable: string, download: Download): Promise<string> {
  download.progress(`Building ${installable}`);
  const [built] = builds.parse(JSON.parse(await nixBuild(installable, ["--no-link"], download)));
  const path = built?.outputs.out ?? Object.values(built?.outputs ?? {})[0];
  if (!path) throw badArtifact("it has no output");
  await copyFolder(path, download, dirname(path));
  return path;
}

/** Keeps what the toolbox refers to from nix's garbage collector for as long as `link` exists. */
export async function addRoot(storePath: string, link: string, run: NixRun): Promise<void> {
  await nixBuild(storePath, ["--offline", "--out-link", link], { ...run, progress() {} });
}

async function nixBuild(installable: string, flags: string[], { site, signal, progress }: NixRun): Promise<string> {
  // A configuration command often starts in HOME, which holds the user's own nix profile.
  const nix = findProgram(site.incidental ? { ...site, workspace: "/" } : site, "nix");
  if (!nix) throw new ToolcribError("UNAVAILABLE", "nix was not found. Install it, or put it on toolcrib's PATH.");
  const features = ["--extra-experimental-features", "nix-command flakes"];
  const child = execa(nix, [...features, "build", "--json", "--no-write-lock-file", ...flags, installable], {
    env: site.env,
    stdin: "ignore",
    reject: false,
    timeout: BUILD_MS,
    cancelSignal: signal,
  });
  child.stderr.on("data", (bytes: Buffer) => {
    for (const line of bytes.toString().split("\n")) if (/^(building|copying) /.test(line)) progress(line);
  });
  const { failed, stdout, stderr, timedOut } = await child;
  signal.throwIfAborted();
  if (!failed) return stdout;
  const reason = stderr.slice(Math.max(0, stderr.search(/^error:/m))).slice(0, 2000);
  if (ABSENT.test(reason) || NO_PATH.test(reason))
    throw noSuchArtifact(installable, `Check the flake and the attribute.\n${reason}`);
  if (OFFLINE.test(reason)) throw unreachable(installable, reason);
  const how = timedOut ? "did not finish within an hour" : "failed";
  throw new ToolcribError("FAILED", `The build of ${installable} ${how}. Try it with nix build.\n${reason}`);
}
