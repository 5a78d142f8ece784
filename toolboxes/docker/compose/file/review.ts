import { ToolcribError } from "../../../kit/index.ts";
import { childOf, entriesOf, mistake, type Node, type Origin, placeOf } from "./tree.ts";

const MAX_SHOWN = 150;
const MAX_EXPANSION_MB = 16;

/** Gives a key of a mapping, and so marks it as read. */
export type Take = (key: string) => Node | undefined;

/** What the reading of one project has to tell. Refusals are collected, so that one call names them all. */
export class Review {
  readonly unset = new Set<string>();
  private readonly denied = new Set<string>();
  private readonly ignored = new Set<string>();
  private spent = 0;

  deny({ origin }: Node, why: string): void {
    this.denied.add(`${placeOf(origin)}: ${why}`);
  }

  ignore({ origin }: Node, why?: string): void {
    this.ignored.add(`${placeOf(origin)}${why ? ` (${why})` : ""}`);
  }

  /** Reads a mapping, and names each key that the reader did not take. Extensions are free to go unread. */
  section<Result>(node: Node | undefined, read: (take: Take) => Result): Result {
    const left = new Map(entriesOf(node));
    const result = read((key) => {
      left.delete(key);
      return childOf(node, key);
    });
    for (const [key, child] of left) if (!key.startsWith("x-")) this.ignore(child);
    return result;
  }

  /** Each line of `.env` can double a value, and each service can read the same long file. */
  spend(characters: number, origin: Origin): void {
    this.spent += characters;
    if (this.spent <= MAX_EXPANSION_MB * 2 ** 20) return;
    throw mistake({ origin }, `the project's files and variables come to over ${MAX_EXPANSION_MB} MiB. Shorten them.`);
  }

  /** Throws if anything was denied, and otherwise returns what was ignored. */
  conclude(): string[] {
    if (this.denied.size === 0) return shortened([...this.ignored]);
    const advice =
      'Remove each, or undo it with !reset in an override file, or name only other services in "services".';
    throw new ToolcribError(
      "DENIED",
      ["Nothing was started, because these reach beyond the workspace:", ...shortened([...this.denied]), advice].join(
        "\n",
      ),
    );
  }
}

function shortened(lines: string[]): string[] {
  if (lines.length <= MAX_SHOWN) return lines;
  return [...lines.slice(0, MAX_SHOWN), `and ${lines.length - MAX_SHOWN} more`];
}
