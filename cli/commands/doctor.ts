import { hostname, release } from "node:os";
import type { Command } from "commander";
import { type Check, examine } from "../../host/doctor.ts";
import { VERSION } from "../../protocol/version.ts";
import type { Site } from "../../registry/site.ts";
import { redactText } from "../../text/redact-text.ts";
import { type CliCommand, type JsonOption, siteOf, withHost } from "../command.ts";
import { harmless, paint, print, printJson, type Style, table } from "../terminal.ts";

export const doctor: CliCommand = {
  name: "doctor",
  summary: "Start a real sandbox, check each toolbox, and name each fix.",
  examples: ["doctor", "doctor --json > report.json"],
  configure: (command) => command.option("--json", "print JSON, redacted for a bug report").action(run),
};

const STYLES: Record<Check["status"], Style> = { ok: "green", warning: "yellow", failed: "red" };

async function run(options: JsonOption, command: Command): Promise<void> {
  const site = siteOf(command);
  const { examineSetups } = await import("../setup/examine.ts");
  const { checks, secrets } = await withHost({ site }, async (host) => ({
    checks: [...(await examine(host)), ...(await examineSetups(site))],
    secrets: [...host.secrets],
  }));
  const ok = checks.every(({ status }) => status !== "failed");
  process.exitCode = ok ? 0 : 1;
  if (options.json) {
    const clean = (text: string): string => anonymise(redactText(text, secrets), site);
    const redacted = checks.map((check) => ({
      ...check,
      message: clean(check.message),
      fix: check.fix && clean(check.fix),
    }));
    return printJson({
      ok,
      version: VERSION,
      node: process.version,
      platform: `${process.platform} ${release()} ${process.arch}`,
      checks: redacted,
    });
  }
  print(
    table(
      checks.map(({ name, status, message, fix }) => [
        paint(STYLES[status], status),
        name,
        harmless(fix ? `${message}\nFix: ${fix}` : message),
      ]),
    ),
  );
}

/** Paths and host names say who someone is and what they work on. */
function anonymise(text: string, site: Site): string {
  const places = [
    [site.workspace, "<workspace>"],
    [site.stateFolder, "<state>"],
    [site.home, "~"],
  ] as const;
  const known = places.filter(([path]) => path !== "/").sort(([a], [b]) => b.length - a.length);
  const withoutPaths = known.reduce((result, [path, label]) => result.replaceAll(path, label), text);
  const withoutHosts = withoutPaths.replace(/\b(tcp|ssh|https?):\/\/[^\s/)]+/g, "$1://<host>");
  return hostname().length > 3 ? withoutHosts.replaceAll(hostname(), "<host>") : withoutHosts;
}
