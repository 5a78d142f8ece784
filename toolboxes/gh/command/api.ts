import { isFields } from "../../../protocol/wire.ts";
import { ToolcribError } from "../../kit/index.ts";
import { type Command, lastValue, valuesOf } from "./parse.ts";

/** Any other could choose the host, the credential or the method. */
const HEADERS =
  /^(accept|content-type|time-zone|range|cache-control|if-[a-z-]+|graphql-features|x-github-(api-version|next-global-id))$/i;

export function endpointOf({ operands }: Command): string {
  const [endpoint] = operands;
  if (endpoint !== undefined && operands.length === 1) return endpoint;
  throw new ToolcribError("INVALID_ARGUMENT", "api takes one endpoint, such as repos/{owner}/{repo}/pulls.");
}

export function isGraphql({ operands: [endpoint = ""] }: Command): boolean {
  return /^(https?:\/\/[^/]+(\/api)?)?\/?graphql$/.test(endpoint);
}

export function methodOf(command: Command): string {
  const hasBody = valuesOf(command, "--field", "--raw-field", "--input").length > 0;
  return lastValue(command, "--method")?.toUpperCase() ?? (hasBody ? "POST" : "GET");
}

export function checkHeaders(command: Command): void {
  const name = valuesOf(command, "--header")
    .map((header) => header.replace(/:.*/s, ""))
    .find((each) => !HEADERS.test(each));
  if (name === undefined) return;
  throw new ToolcribError(
    "DENIED",
    `api does not send the header ${name.slice(0, 100)}. Leave it out: the login is added for you, and --method sets the method.`,
  );
}

/** The JSON that gh posts for a GraphQL call. `read` gives a file's text, where that is known. */
export function graphqlBodyOf(command: Command, read: (file: string) => string | undefined): unknown {
  const input = lastValue(command, "--input");
  if (input !== undefined) return parseJson(read(input) ?? "");
  const pairs = (flag: string): string[][] => valuesOf(command, flag).map((field) => field.split(/=(.*)/s));
  const typed = pairs("--field").map(([key, value = ""]) => [
    key,
    value.startsWith("@") ? read(value.slice(1)) : value,
  ]);
  const { query, ...variables } = Object.fromEntries([...pairs("--raw-field"), ...typed]);
  return { query, variables };
}

export function parseJson(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return isFields(value) ? value : undefined;
  } catch {
    return undefined;
  }
}
