import { ToolcribError } from "../../kit/index.ts";
import { readGraphql } from "../relay/graphql.ts";
import { graphqlBodyOf, isGraphql, methodOf } from "./api.ts";
import { type Command, lastValue } from "./parse.ts";
import { BY_GIT, DOWNLOADING, WRITING } from "./table.ts";

export type ToolName = "query" | "write" | "download";

/** Which tool takes a command. GraphQL that cannot be read counts as writing. */
export function toolFor(command: Command, read: (file: string) => string | undefined): ToolName | "git" {
  const { name, isHelp } = command;
  if (isHelp) return "query";
  if (name === "variable set" && lastValue(command, "--body") === undefined)
    throw new ToolcribError("INVALID_ARGUMENT", 'gh gets no standard input here. Give the value as --body "$(cat)".');
  if (name in BY_GIT) return "git";
  if (name in DOWNLOADING) return lastValue(command, "--output") === "-" ? "query" : "download";
  if (name !== "api") return name in WRITING ? "write" : "query";
  const method = methodOf(command);
  if (method === "GET" || method === "HEAD") return "query";
  const reads = method === "POST" && isGraphql(command) && readGraphql(graphqlBodyOf(command, read))?.onlyQueries;
  return reads ? "query" : "write";
}
