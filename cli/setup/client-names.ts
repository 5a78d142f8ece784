import { didYouMean } from "../../text/did-you-mean.ts";
import { usageError } from "../command.ts";

/** Apart from the clients themselves, whose parsers a server does not need to load. */
export const CLIENT_NAMES = ["claude", "codex", "cursor", "vscode", "gemini", "opencode"] as const;

export type ClientName = (typeof CLIENT_NAMES)[number];

export function clientName(given: string): ClientName {
  const name = CLIENT_NAMES.find((known) => known === given);
  if (name) return name;
  throw usageError(
    `There is no client "${given}".${didYouMean(given, [...CLIENT_NAMES])} Use ${CLIENT_NAMES.join(", ")}.`,
  );
}
