import { inexact, maySplit, ParsedArgs, ready } from "../../kit/index.ts";
import type { Translator } from "./translator.ts";

const OPTIONS = "-f|--force -v|--volumes -t|--time|--timeout= -s|--signal=";

export function removing(kind: "container" | "image" | "volume", note?: string): Translator {
  return (args, { script }) => {
    const parsed = new ParsedArgs(args, OPTIONS);
    const [names, force] = [parsed.operands(), parsed.has("-f")];
    parsed.has("-v");
    if (names.length === 0) return inexact(`Name the ${kind} to remove.`);
    const needsList = script && (force || script.consumed || names.length > 1 || names.some(maySplit));
    const calls =
      kind === "container" && !needsList
        ? names.map((id) => ready("docker_stop", { id }))
        : [ready("docker_remove", { kind, force, names })];
    return { calls, lost: parsed.leftOver(), note };
  };
}
