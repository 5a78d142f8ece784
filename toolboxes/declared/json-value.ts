/** Strings are tokens of their own, so that a bracket inside one does not count. */
const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\]]|[^\s"{}[\]]+|"/g;

/** One JSON document as it is, and none or several, as jq prints them, as a list. Throws on anything else. */
export function parseDocuments(text: string): unknown {
  const documents: unknown[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token === "{" || token === "[") depth++;
    if (token === "}" || token === "]") depth--;
    if (depth > 0) continue;
    documents.push(JSON.parse(text.slice(start, index + token.length)));
    start = index + token.length;
  }
  if (depth > 0) throw new SyntaxError("the last document does not end");
  return documents.length === 1 ? documents[0] : documents;
}
