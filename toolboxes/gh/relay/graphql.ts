import { type DocumentNode, type FieldNode, Kind, type ValueNode } from "graphql/language/index.js";
import { parse } from "graphql/language/parser.js";
import { visit } from "graphql/language/visitor.js";
import { isFields } from "../../../protocol/wire.ts";

export interface GraphqlReading {
  onlyQueries: boolean;
  /** Those that a `repository(owner:, name:)` field names. A document can lead to others, by ids and by links. */
  repositories: string[];
}

const MAX_TOKENS = 100_000;

/** Reads the JSON body of a GraphQL request. Nothing when its document does not parse. */
export function readGraphql(body: unknown): GraphqlReading | undefined {
  const document = isFields(body) && typeof body.query === "string" ? parseDocument(body.query) : undefined;
  if (!document || !isFields(body)) return undefined;
  const given = isFields(body.variables) ? body.variables : {};
  const defaults = new Map<string, ValueNode | undefined>();
  const fields: FieldNode[] = [];
  visit(document, {
    VariableDefinition: ({ variable, defaultValue }) => void defaults.set(variable.name.value, defaultValue),
    Field: (field) => void (field.name.value === "repository" && fields.push(field)),
  });
  const textOf = (node?: ValueNode): unknown => {
    if (node?.kind === Kind.VARIABLE) return given[node.name.value] ?? textOf(defaults.get(node.name.value));
    return node && "value" in node ? node.value : undefined;
  };
  const namesOf = (field: FieldNode): unknown[] =>
    ["owner", "name"].map((key) => textOf(field.arguments?.find(({ name }) => name.value === key)?.value));
  return {
    onlyQueries: document.definitions.every(
      (node) =>
        node.kind === Kind.FRAGMENT_DEFINITION ||
        (node.kind === Kind.OPERATION_DEFINITION && node.operation === "query"),
    ),
    repositories: fields.map(namesOf).flatMap((names) => (names.includes(undefined) ? [] : names.join("/"))),
  };
}

function parseDocument(text: string): DocumentNode | undefined {
  try {
    return parse(text, { noLocation: true, maxTokens: MAX_TOKENS });
  } catch {
    return undefined;
  }
}
