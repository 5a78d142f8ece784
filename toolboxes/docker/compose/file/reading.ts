import { didYouMean } from "../../../../text/did-you-mean.ts";
import type { Variables } from "./interpolate.ts";
import type { Reach } from "./paths.ts";
import { childOf, entriesOf, mistake, type Node, nameOf } from "./tree.ts";

/** What the reader of one service knows of its project. */
export interface Reading extends Reach {
  /** The whole project. */
  tree: Node;
  variables: Variables;
}

/** The top-level entry that a service names. */
export function declaration(kind: string, name: string, user: Node, { tree }: Reading): Node {
  const declared = entriesOf(childOf(tree, kind));
  const found = declared.get(nameOf(user, name));
  if (found) return found;
  throw mistake(
    user,
    `"${name}" is not among the top-level ${kind}. Add it there.${didYouMean(name, declared.keys())}`,
  );
}
