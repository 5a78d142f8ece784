import { type Command, type PipelineNode, parse } from "unbash";
import { leafName } from "./walk.ts";

/**
 * For a script that does nothing but change folder and run owned binaries in turn: whether each of these has to
 * succeed for the next to run. A list of calls can say no more than that.
 */
export function chainOf(script: string, owned: string[]): boolean[] | undefined {
  const chain: boolean[] = [];
  for (const { command, background } of parse(script).commands) {
    const steps = command.type === "AndOr" ? command.commands : [command];
    if (background || (command.type === "AndOr" && command.operators.includes("||"))) return undefined;
    for (const [index, step] of steps.entries()) {
      if (!isBare(step)) return undefined;
      const name = step.name?.value ?? "";
      if (owned.includes(leafName(name))) chain.push(index < steps.length - 1);
      else if (name !== "cd") return undefined;
    }
  }
  return chain;
}

function isBare(node: PipelineNode): node is Command {
  return (
    node.type === "Command" &&
    node.redirects.every(
      (redirect) => redirect.type !== "Redirect" || (redirect.operator === ">&" && redirect.target?.value === "1"),
    )
  );
}
