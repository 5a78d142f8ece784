import { ToolcribError } from "../../kit/index.ts";
import { isServer } from "../hosts.ts";
import { beyond, holds, requireHeld, type Scope } from "../scope.ts";
import { readGraphql } from "./graphql.ts";

/** What one call may ask of the API. */
export interface Permit {
  scope: Scope;
  writes: boolean;
}

/** What belongs to no repository, and anyone may read. Of the account, only its profile. */
const OPEN =
  /^(|user|users\/[^/]+|rate_limit|meta|zen|octocat|versions|emojis|(licenses|gitignore|advisories|search)\b.*)$/;

/** The path from the API's root, decoded. It throws for one that a server could take for another. */
export function routeOf(host: string, path: string): string {
  const [raw = ""] = path.split(/[?#]/);
  const decoded = raw.replace(/%([0-7][\da-f])/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
  if (/(^|[/\\])\.\.?([/\\;]|$)/.test(decoded))
    throw new ToolcribError("DENIED", "An API path cannot hold . or .. as a step. Write it out in full.");
  return decoded.replace(isServer(host) ? /^\/api(\/v3|\/uploads)?(\/|$)|^\// : /^\//, "");
}

export function repositoryOf(route: string): string | undefined {
  return /^repos\/([^/]+\/[^/]+)/.exec(route)?.[1];
}

export function checkMethod({ writes }: Permit, method: string): void {
  if (writes || isReading(method)) return;
  throw new ToolcribError("DENIED", `${method} can change things. Call gh_write with the same args.`);
}

export function checkRoute({ scope }: Permit, method: string, route: string): void {
  const repository = repositoryOf(route);
  if (repository) return void requireHeld(scope, { repository });
  if (holds(scope, "*/*") || /^markdown(\/raw)?$/.test(route)) return;
  const [, owner = "*", rest = ""] = /^(?:orgs|users)\/([^/]+)(.*)/.exec(route.toLowerCase()) ?? [];
  // gh looks up a team to make it a reviewer.
  const isTeam = /^\/teams(\/[^/]+)?$/.test(rest) && scope.repositories.some((name) => name.startsWith(`${owner}/`));
  if (isReading(method) && (OPEN.test(route) || route === "graphql" || isTeam || holds(scope, `${owner}/*`))) return;
  throw beyond(scope, `/${route.slice(0, 200)}`, isReading(method) ? `${owner}/*` : "*/*");
}

export function checkGraphql({ scope, writes }: Permit, body: unknown): void {
  const reading = readGraphql(body);
  if (!reading)
    throw new ToolcribError("INVALID_ARGUMENT", "The query does not parse as GraphQL. Give it as -f query='{ … }'.");
  if (!reading.onlyQueries && !writes)
    throw new ToolcribError("DENIED", "This GraphQL holds more than queries. Call gh_write with the same args.");
  for (const repository of reading.repositories) requireHeld(scope, { repository });
}

export function isReading(method: string): boolean {
  return method === "GET" || method === "HEAD";
}
