import { Command } from "commander";
import { VERSION } from "../protocol/version.ts";
import { call } from "./commands/call.ts";
import { check } from "./commands/check.ts";
import { completion } from "./commands/completion.ts";
import { doctor } from "./commands/doctor.ts";
import { explain } from "./commands/explain.ts";
import { grant, revoke } from "./commands/grant.ts";
import { grants } from "./commands/grants.ts";
import { init } from "./commands/init.ts";
import { install } from "./commands/install.ts";
import { log } from "./commands/log.ts";
import { approve, decline, pending } from "./commands/requests.ts";
import { schema } from "./commands/schema.ts";
import { serve } from "./commands/serve.ts";
import { setup } from "./commands/setup.ts";
import { tools } from "./commands/tools.ts";
import { trust } from "./commands/trust.ts";
import { ui } from "./commands/ui.ts";
import { undo } from "./commands/undo.ts";
import { uninstall } from "./commands/uninstall.ts";

const COMMANDS = [
  serve,
  call,
  tools,
  check,
  explain,
  doctor,
  grant,
  revoke,
  grants,
  trust,
  pending,
  approve,
  decline,
  setup,
  init,
  install,
  uninstall,
  log,
  undo,
  ui,
  schema,
  completion,
];

export function createProgram(): Command {
  const program = new Command("toolcrib")
    .description("A sandboxed shell and typed git, docker, nix and gh tools for coding agents.")
    .version(VERSION)
    .option("--workspace <dir>", "the project's folder (default: the current folder)")
    .option("--toolboxes <dir>", "also load the toolboxes in <dir>/*/ (repeatable)", (dir, all: string[] = []) => [
      ...all,
      dir,
    ])
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError("Add --help for usage and an example.")
    .addHelpText("after", "\nExample:\n  toolcrib doctor\n  toolcrib setup claude")
    .exitOverride();
  for (const { name, summary, examples, configure } of COMMANDS) {
    const help = `\nExample:\n${examples.map((example) => `  toolcrib ${example}`).join("\n")}`;
    configure(program.command(name).description(summary).addHelpText("after", help));
  }
  return program;
}
