import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Captured, shellWord, type ToolcribError } from "../../kit/index.ts";
import { needsFreezing } from "../placement/reach.ts";
import { configValue } from "../repository/config.ts";
import { readText } from "../repository/locate.ts";
import type { Settings } from "../repository/program.ts";
import type { Surround } from "../repository/repository.ts";
import type { Command } from "./command.ts";
import { commandsOf, filtersOf } from "./configured.ts";
import { noteDifferences } from "./differences.ts";
import { MERGE_ARGUMENTS, serveMergeDriver, serveTextconv } from "./drivers.ts";
import { serveFilter } from "./filter.ts";
import { EVENTS, hookCommands, hooksFolder } from "./find-hooks.ts";
import { serveHook } from "./hook.ts";
import { openRelay, type Relay } from "./relay.ts";
import { noteRenamedFolders } from "./renamed-folders.ts";
import { refuseCheckout } from "./unfiltered.ts";

// The overrides take the program out of every key that names one. This puts a relay in its place, for one command.

const HANDLERS = { hook: serveHook, filter: serveFilter, merge: serveMergeDriver, textconv: serveTextconv };
const STARTS_NOTHING =
  /^(rev-parse|rev-list|symbolic-ref|for-each-ref|show-ref|merge-base|ls-tree|diff-tree|check-attr|config|remote|commit-tree|update-ref|unpack-objects)$/;
const STARTS_HOOKS =
  /^(add|rm|mv|commit|merge|rebase|cherry-pick|revert|switch|checkout|restore|reset|stash|branch|tag|fetch|push|worktree|hook)$/;
const MERGES = /^(merge|merge-tree|rebase|cherry-pick|revert|stash|apply|checkout|switch|restore)$/;

/** For one call. `skipped` collects the hooks that git would have run. */
export function attachPrograms(tool: string, skipped: Set<string>): Surround {
  return async (git, whole, options, spawnWhole) => {
    const start = whole.findIndex((word, at) => !word.startsWith("-") && whole[at - 1] !== "-c");
    const spawn: typeof spawnWhole = (args, settings) => spawnWhole([...whole.slice(0, start), ...args], settings);
    const given = whole.slice(start);
    const [name = ""] = given;
    if (STARTS_NOTHING.test(name) || options.env?.GIT_DIR) return spawn(given, []);
    const { config, context } = git;
    const inShell = context.spec.filters === "shell";
    const converters = inShell && !given.includes("--binary") ? commandsOf(config, "diff", "textconv") : new Map();
    const converts = converters.size > 0 && /^(diff|show|log|blame)$/.test(name) && given.includes("--no-textconv");
    const args = converts ? given.with(given.indexOf("--no-textconv"), "--textconv") : given;
    const failures: ToolcribError[] = [];
    const command: Command = { tool, git, args, options, fail: (error) => void failures.push(error) };
    const filters = filtersOf(config, context);
    const drivers = MERGES.test(name) ? commandsOf(config, "merge", "driver") : new Map<string, string>();
    const hooks = STARTS_HOOKS.test(name) ? findHooks(command) : [];
    if (!inShell) await refuseCheckout(command, filters);
    await noteRenamedFolders(command);

    const relayed = filters.size + drivers.size > 0 || converts || (hooks.length > 0 && context.spec.hooks === "shell");
    const relay = relayed ? await openRelay(command, HANDLERS) : undefined;
    const folder = hooks.length > 0 ? mkdtempSync(join(tmpdir(), "hooks-")) : undefined;
    let result: Captured;
    try {
      result = await spawn(args, [
        ...(folder ? standInHooks(folder, hooks, context.spec.hooks === "shell" ? relay : undefined) : []),
        ...(relay ? relaySettings(relay, [...filters.keys()], drivers, converts ? [...converters.keys()] : []) : []),
      ]);
      if (folder) for (const event of readText(join(folder, "log")).split("\n")) if (event) skipped.add(event);
    } finally {
      relay?.close();
      if (folder) rmSync(folder, { recursive: true, force: true });
    }
    if (failures[0]) throw failures[0];
    await noteDifferences(command, result);
    return result;
  };
}

function findHooks({ git, args: [name] }: Command): string[] {
  const { context, config } = git;
  const folder = hooksFolder(git);
  const isUnseen = configValue(config, "core.hookspath") && !needsFreezing(folder, context) && !existsSync(folder);
  if (isUnseen && (name === "commit" || name === "push"))
    context.notice(`core.hooksPath names ${folder}, which is missing or cannot be seen here. No hook in it ran.`);
  return context.spec.hooks === "run" ? [] : EVENTS.filter((event) => hookCommands(git, event).length > 0);
}

/** Without a relay each one only notes that git started it. */
function standInHooks(folder: string, events: string[], relay: Relay | undefined): Settings {
  for (const event of events) {
    const line = relay
      ? `${relay.commandFor("hook", event)} "$@"`
      : `echo ${event} >>${shellWord(join(folder, "log"))}`;
    writeFileSync(join(folder, event), `#!/bin/sh\n${line}\n`, { mode: 0o500 });
  }
  return [["core.hooksPath", folder]];
}

function relaySettings(relay: Relay, filters: string[], drivers: Map<string, string>, converters: string[]): Settings {
  // `true` is the usual way to keep our side, and runs nothing of anyone's.
  const driverFor = (name: string, driver: string): string =>
    driver === "true" ? driver : `${relay.commandFor("merge", name).replaceAll("%", "%%")} ${MERGE_ARGUMENTS}`;
  return [
    ...filters.flatMap(
      (name): Settings => [
        [`filter.${name}.process`, relay.commandFor("filter", name)],
        [`filter.${name}.required`, "true"],
      ],
    ),
    ...[...drivers].map(([name, driver]): Settings[0] => [`merge.${name}.driver`, driverFor(name, driver)]),
    ...converters.map((name): Settings[0] => [`diff.${name}.textconv`, relay.commandFor("textconv", name)]),
  ];
}
