import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { isInside, upFrom } from "../../../system/paths.ts";
import { redactText } from "../../../text/redact-text.ts";
import type { ToolContext } from "../../kit/index.ts";
import { MANIFEST } from "./flox/activate.ts";

const SECRET_NAME = /token|secret|passw|credential|(^|_)(key|pass|auth|dsn)(_|$)/i;
const ASSIGNMENT = /(\w{1,100})[ \t]{0,9}=[ \t]{0,9}(?:"([^"\n]*)"|'([^'\n]*)'|([^\s"';]+))/g;
const MAX_FILE_BYTES = 256 * 1024;

/**
 * A provider's words, which often quote a line or trace a script. Beside what looks like a credential, this removes the
 * variables that the shell was granted, and the values that the project's files give to names of secrets.
 */
export function withoutSecrets(
  text: string,
  folder: string,
  { workspace, granted_env = [] }: ToolContext<unknown>,
): string {
  const files = upFrom(folder)
    .filter((path) => isInside(path, workspace))
    .flatMap(settingsIn);
  return redactText(text, [...granted_env.map((name) => process.env[name] ?? ""), ...files.flatMap(secretsIn)]);
}

function settingsIn(folder: string): string[] {
  const names = readdirSync(folder).filter((name) => /^\.env|\.env$|mise.*\.toml$/.test(name));
  return [...names, MANIFEST].map((name) => join(folder, name));
}

function secretsIn(file: string): string[] {
  try {
    const stats = statSync(file);
    if (!stats.isFile() || stats.size > MAX_FILE_BYTES) return [];
    return [...readFileSync(file, "utf8").matchAll(ASSIGNMENT)].flatMap(([, name = "", double, single, bare]) =>
      SECRET_NAME.test(name) ? (double ?? single ?? bare ?? "") : [],
    );
  } catch {
    return [];
  }
}
