import { join } from "node:path";
import { type Command, Option } from "commander";
import { ToolcribError } from "../../protocol/errors.ts";
import { parseReference } from "../../registry/stores/reference.ts";
import { rehearse } from "../../registry/stores/rehearse.ts";
import { activate, isActive, keptVersions, shelfOf, type Version } from "../../registry/stores/shelf.ts";
import type { Toolbox } from "../../registry/toolbox.ts";
import { describeCredential } from "../../sandbox-profiles/credentials.ts";
import { shellWord } from "../../text/shell-word.ts";
import { loadManifests } from "../built-ins.ts";
import { type CliCommand, JSON_FLAG, type JsonOption, siteOf, usageError } from "../command.ts";
import { pairs } from "../policy-table.ts";
import { progressBar } from "../progress-bar.ts";
import { canAsk, confirm, oneLine, print, printJson, table } from "../terminal.ts";

interface Options extends JsonOption {
  yes?: boolean;
  offline?: boolean;
  update?: boolean;
}

export const install: CliCommand = {
  name: "install",
  summary: "Install a toolbox from a folder, an OCI registry, a GitHub release or a nix flake.",
  examples: [
    "install ./json",
    "install oci://registry.example/tools/json:1.2.0",
    "install github:acme/json@v1.2.0",
    "install 'nix:./tools#json' --yes",
  ],
  configure: (command) =>
    command
      .argument("<ref>", "a folder, oci://REGISTRY/REPO:TAG, github:OWNER/REPO@TAG or nix:FLAKE#ATTR")
      .option("-y, --yes", "accept what the toolbox asks for")
      .option("--offline", "use only versions that were installed before")
      .addOption(new Option("--update", "ask the store even when a version is installed").conflicts("offline"))
      .option(...JSON_FLAG)
      .action(run),
};

async function run(text: string, options: Options, command: Command): Promise<void> {
  const site = siteOf(command, { anyWorkspace: true });
  const reference = parseReference(text);
  // The stores' dependencies would slow every other command's start.
  const [{ obtain }, { addRoot }] = await Promise.all([
    import("../../registry/stores/obtain.ts"),
    import("../../registry/stores/nix.ts"),
  ]);
  const abort = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"] as const) process.once(name, () => abort.abort(cancelled()));
  const bar = progressBar();
  const progress = (message: string): void => {
    if (bar.canDraw && message.startsWith("Downloading")) bar.update(message);
    else {
      bar.stop();
      tell(oneLine(message));
    }
  };
  const work = { site, signal: abort.signal, progress };
  const version = await obtain(reference, { ...work, offline: options.offline, update: options.update }).finally(
    bar.stop,
  );
  try {
    const toolbox = rehearse(site, version, loadManifests);
    const changed = !isActive(site, version);
    if (changed) {
      const replaced = keptVersions(site).find((kept) => kept.name === version.name && isActive(site, kept));
      tell(describeRequest(toolbox, version, replaced));
      if (!options.yes) await askForConsent();
      const { store_path } = version.origin;
      if (store_path && version.discard) await addRoot(store_path, join(version.folder, "nix-root"), work);
      abort.signal.throwIfAborted();
      // The configuration may have changed while the question was open.
      rehearse(site, version, loadManifests);
      activate(site, version);
    }
    const { name, manifest, owns, grants } = toolbox;
    const folder = join(shelfOf(site), name);
    const facts = { name, version: manifest.version, ...version.origin, folder, changed };
    const label = oneLine(`${name} ${manifest.version ?? ""}`.trim());
    const newer = "tag" in reference ? " Add --update to ask the store." : "";
    if (options.json) printJson({ ...facts, canonical_for: owns, sandbox: grants });
    else print(changed ? `Installed ${label} in ${folder}.` : `${label} is installed already.${newer}`);
  } finally {
    if (!isActive(site, version)) version.discard?.();
  }
}

async function askForConsent(): Promise<void> {
  if (!canAsk())
    throw usageError("Nothing was installed, because there is no terminal to ask on. Add --yes to accept.");
  if (!(await confirm("Install it?"))) throw cancelled();
}

/** Grants are shown as written, because they hold for every workspace and for paths that do not exist yet. */
function describeRequest({ name, manifest, owns, grants }: Toolbox, version: Version, replaced?: Version): string {
  const { run, mcp, tools = [] } = manifest;
  const commands = [run, mcp?.command, ...tools.map(({ command }) => command)].filter((words) => words !== undefined);
  const originOf = ({ origin }: Version): string[] => [
    [origin.source, origin.tag].filter(Boolean).join(origin.source.startsWith("github:") ? "@" : ":"),
  ];
  const rows: [string, unknown[]][] = [
    ["from", originOf(version)],
    ["replaces", replaced ? originOf(replaced) : []],
    ["runs", commands.map((words) => words.map(shellWord).join(" "))],
    ["owns", [owns.join(", ") || "no binary"]],
    ...Object.entries({
      ...grants,
      credentials: grants.credentials.map(describeCredential),
      limits: pairs(grants.limits),
    }).map(([key, value]): [string, unknown[]] => [key, [value || []].flat()]),
  ];
  const shown = rows
    .filter(([, values]) => values.length > 0)
    .map(([label, values]) => [label, values.map((value) => oneLine(String(value))).join("\n")]);
  return `\n${oneLine(`${name} ${manifest.version ?? ""}`.trim())} asks for:\n${table(shown, "  ")}\n`;
}

function tell(text: string): void {
  process.stderr.write(`${text}\n`);
}

function cancelled(): ToolcribError {
  return new ToolcribError("CANCELLED", "Nothing was installed.");
}
