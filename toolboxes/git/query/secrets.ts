import { ToolcribError } from "../../../protocol/errors.ts";
import { withoutCredentials } from "../../../text/url-credentials.ts";
import type { Query } from "./check.ts";

const SECRET = /header|token|secret|pass|credential|cookie|api.?key|oauth|authorization/i;
const HIDDEN = "(hidden)";

export function listsConfig({ name, parsed }: Query): boolean {
  return name === "config" && parsed.has("-l", "--get-regexp");
}

/** Throws for a query that could print a credential in a form that `withoutSecrets` would not know. */
export function refuseSecrets(query: Query): void {
  const { name, parsed } = query;
  if (name !== "config") return;
  if (!listsConfig(query) && isSecret(parsed.operands().join()))
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      "git_query does not show keys that can hold a credential. Ask the user.",
    );
  // Git quotes a value that it cannot convert.
  if (listsConfig(query) && parsed.has("-t", "--bool", "--int", "--bool-or-int", "--path", "--expiry-date"))
    throw new ToolcribError(
      "INVALID_ARGUMENT",
      "git_query converts one value at a time. Leave out the type, or use --get.",
    );
}

/** Whether the output has to pass through `withoutSecrets`. */
export function mayHoldSecrets({ name }: Query): boolean {
  return /^(config|remote)/.test(name);
}

/** A listing of the configuration has to be made with `-z`, and comes back in the form that was asked for. */
export function withoutSecrets(query: Query, output: string): string {
  if (!listsConfig(query)) return withoutPasswords(output);
  const { parsed } = query;
  const labels = ["--show-scope", "--show-origin"].filter((option) => parsed.has(option)).length;
  const [afterLabel, between, end] = parsed.has("-z") ? ["\0", "\n", "\0"] : ["\t", parsed.has("-l") ? "=" : " ", "\n"];
  const fields = output.split("\0").slice(0, -1);
  return fields
    .map((field, index) => {
      if (index % (labels + 1) < labels) return field + afterLabel;
      const [key = "", value] = field.split(/\n(.*)/s);
      const shown = value === undefined ? "" : between + (isSecret(key) ? HIDDEN : withoutPasswords(value));
      return withoutCredentials(key) + shown + end;
    })
    .join("");
}

/** A branch or a remote may be called anything. */
function isSecret(key: string): boolean {
  return SECRET.test(key.replace(/^(branch|remote|submodule)\..*\./is, ""));
}

/** A proxy may be given without a scheme. */
export function withoutPasswords(text: string): string {
  return withoutCredentials(text).replace(/(?<=^|[\s'\0])[^\s/@:'\0]+:[^\s/@\0]+@/g, "");
}
