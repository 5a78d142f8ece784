import { ToolcribError } from "../kit/index.ts";
import { type Address, parseAddress, parseUrl } from "./address.ts";
import type { Checkout } from "./checkout.ts";
import { checkHeaders, endpointOf, graphqlBodyOf, isGraphql, methodOf } from "./command/api.ts";
import { type Command, lastValue, valuesOf } from "./command/parse.ts";
import { apiOrigins } from "./hosts.ts";
import { checkGraphql, checkMethod, checkRoute, type Permit, repositoryOf, routeOf } from "./relay/rules.ts";
import { requireHeld, requireHost, type Scope } from "./scope.ts";

/** Where a command leads. The relay has the last word, and this gives a refusal before anyone is asked. */
export interface Target {
  command: Command;
  repository?: string;
  /** What may lead beyond the held repositories, as the subject of a sentence. */
  unheld?: string;
}

const PLACEHOLDER = /\{(owner|repo|branch)\}|:(owner|repo|branch)\b/g;

export function findTarget(
  command: Command,
  permit: Permit,
  checkout: Checkout | undefined,
  read: (file: string) => string | undefined,
): Target {
  const { name, operands } = command;
  const { scope } = permit;
  for (const host of valuesOf(command, "--hostname")) requireHost(scope, host);
  const plain = { ...command, flags: command.flags.filter((flag) => flag.name !== "--hostname") };
  if (name === "api") return apiTarget(plain, permit, checkout, read);
  if (name === "auth status") return { command: plain };
  if (name === "repo list") return { command, unheld: "A list of repositories" };
  if (name.startsWith("search ")) {
    const named = valuesOf(command, "--repo").flatMap((list) => list.split(","));
    return {
      command,
      unheld: checkSearch(scope, [...operands, ...valuesOf(command, "--owner").map((owner) => `user:${owner}`)], named),
    };
  }
  const [first = baseOf(checkout), ...others] = namedBy(command);
  const repository = requireHeld(scope, first);
  if (others.some((other) => requireHeld(scope, other).toLowerCase() !== repository.toLowerCase()))
    throw new ToolcribError("INVALID_ARGUMENT", "These URLs are in several repositories. Make one call for each.");
  const unheld = checkSearch(scope, valuesOf(command, "--search"), [repository]);
  return {
    command: name.startsWith("repo ") ? { ...command, operands: [repository, ...operands.slice(1)] } : command,
    repository,
    unheld,
  };
}

/** A URL outranks `--repo`. */
export function namedBy(command: Command): Address[] {
  const { name, operands } = command;
  const selectors = /^(pr|issue) /.test(name) ? operands : [];
  const urls = selectors.filter((operand) => /:\/\/|\/.*#\d+$/.test(operand));
  const option = name.startsWith("repo ") ? operands[0] : lastValue(command, "--repo");
  return (urls.length > 0 ? urls : option ? [option] : []).map((text) => addressOf(text));
}

function addressOf(text: string): Address {
  const address = parseUrl(text) ?? parseAddress(text.replace(/#\d+$/, ""));
  if (address) return address;
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `${JSON.stringify(text.slice(0, 200))} names no repository. Write OWNER/REPO.`,
  );
}

function baseOf(checkout?: Checkout): Address {
  if (checkout?.base) return checkout.base;
  const cause = checkout
    ? "This repository has no remote on the GitHub host"
    : "This folder is in no repository of the workspace";
  throw new ToolcribError("INVALID_ARGUMENT", `${cause}. Name the repository, as in --repo OWNER/REPO.`);
}

/** GitHub adds up the places that a search names, and with none it searches all that the token can see. */
function checkSearch(scope: Scope, terms: string[], named: string[]): string | undefined {
  const text = terms.join(" ");
  const places = [...named, ...[...text.matchAll(/(?<![\w-])repo:"?([^\s")]+)/gi)].map(([, place = ""]) => place)];
  for (const place of places) requireHeld(scope, addressOf(place));
  return places.length === 0 || /\b(org|user|owner):|\bOR\b/.test(text) ? "This search" : undefined;
}

function apiTarget(
  given: Command,
  permit: Permit,
  checkout: Checkout | undefined,
  read: (file: string) => string | undefined,
): Target {
  const { scope } = permit;
  checkHeaders(given);
  const fill = (text: string): string =>
    text.replace(PLACEHOLDER, (_, braced, plain) => placeholder(braced ?? plain, checkout));
  const flags = given.flags.map((flag) =>
    flag.takes === "field" ? { ...flag, value: flag.value?.replace(/(?<=^[^=]*=)(?!@).*/s, fill) } : flag,
  );
  const [, host, path = ""] = /^(?:https?:\/\/([^/]*))?(.*)$/is.exec(fill(endpointOf(given))) ?? [];
  const isApi = apiOrigins(scope.host).some((origin) => origin.host === host?.toLowerCase());
  if (host === undefined ? path.includes("://") && !/\?.*:\/\//.test(path) : !isApi)
    throw new ToolcribError(
      "DENIED",
      `api reaches only the API of ${scope.host}. Give a path, such as repos/OWNER/REPO.`,
    );
  const command = { ...given, flags, operands: [fill(endpointOf(given))] };
  const method = methodOf(command);
  if (isGraphql(command) && method === "POST") {
    checkGraphql(permit, graphqlBodyOf(command, read));
    return { command, unheld: "GraphQL" };
  }
  const route = routeOf(scope.host, path);
  checkMethod(permit, method);
  checkRoute(permit, method, route);
  const terms = [
    ...new URLSearchParams(path.replace(/^[^?]*/, "")).values(),
    ...valuesOf(command, "--field", "--raw-field"),
  ];
  return {
    command,
    repository: repositoryOf(route),
    unheld: route.startsWith("search/") ? checkSearch(scope, terms, []) : undefined,
  };
}

function placeholder(name: string, checkout?: Checkout): string {
  if (name !== "branch") return baseOf(checkout).repository.split("/")[name === "owner" ? 0 : 1] ?? "";
  if (checkout?.branch) return checkout.branch;
  throw new ToolcribError("INVALID_ARGUMENT", "There is no current branch here for {branch}. Write its name.");
}
