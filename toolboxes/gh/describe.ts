import { isUtf8 } from "node:buffer";
import { createHash } from "node:crypto";
import { shellWord } from "../kit/index.ts";
import { isGraphql, methodOf } from "./command/api.ts";
import { filesOf } from "./command/named-files.ts";
import type { Flag } from "./command/parse.ts";
import type { Prepared } from "./prepare.ts";

const TEXTS = ["--title", "--subject", "--body", "--comment", "--notes", "--description", "--field", "--raw-field"];

/** Such as `pr merge`, or `api DELETE`. */
export function actionOf({ command }: Prepared): string {
  if (command.name !== "api" || command.isHelp) return command.name;
  return `api ${isGraphql(command) ? "graphql" : methodOf(command)}`;
}

/** For the person who is asked: the repository, the action, and all text that would be sent. */
export function describe(prepared: Prepared): string {
  const { command, scope, repository, checkout, borrowed, files, unheld } = prepared;
  const isText = ({ name, value }: Flag): boolean => TEXTS.includes(name) && value !== undefined;
  const options = command.flags
    .filter((flag) => !isText(flag) && flag.name !== "--method")
    .map(({ name, value }) => (value === undefined ? name : `${name}=${shellWord(value)}`));
  const operands = actionOf(prepared) === "api graphql" ? [] : command.operands.map(shellWord);
  const usesBranch = command.name.startsWith("pr ") && command.operands.length === 0 && checkout?.branch;
  const sent = filesOf({ ...command, operands: [] });
  return [
    `In ${repository ? `${scope.host}/${repository}` : scope.host}: ${[actionOf(prepared), ...operands, ...options].join(" ")}`,
    ...(unheld ? [`${unheld} cannot be held to a repository. It reaches whatever your token does.`] : []),
    ...(usesBranch ? [`Current branch: ${checkout.branch}`] : []),
    ...(borrowed ? [block(borrowed.label, borrowed.text.trimEnd())] : []),
    ...command.flags.filter(isText).map(({ name, value = "" }) => block(name.replace(/^--(raw-)?/, ""), value)),
    ...[...files].map(([name, bytes]) =>
      sent.includes(name) && isUtf8(bytes)
        ? block(`file ${shellWord(name)}`, String(bytes))
        : `file ${shellWord(name)}: ${bytes.length} bytes, SHA-256 ${createHash("sha256").update(bytes).digest("hex")}`,
    ),
  ].join("\n");
}

/** Each line is marked, so that no text can pass for a line of the description. */
function block(label: string, text: string): string {
  return `${label}:\n${text.replace(/^/gm, "  | ")}`;
}
