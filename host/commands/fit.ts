import { piecesOf } from "../../protocol/run-time-words.ts";

/** Starts each word, since no word can hold it. */
const BREAK = "\0";

/**
 * Whether the shell could have made `words` of what a script wrote. It follows every place that the pattern can have
 * reached at once, where a regular expression could take for ever over words that a stranger chose.
 */
export function fitsWords(written: string[], words: string[]): boolean {
  const text = words.map((word) => BREAK + word).join("");
  let places = [0];
  for (const word of written) {
    const pieces = piecesOf(word);
    const after = [BREAK, ...pieces].reduce((reached, piece) => advance(text, reached, piece), places);
    const mayVanish = pieces.length > 0 && pieces.every((piece) => typeof piece !== "string" && piece.splits);
    places = mayVanish ? [...new Set([...places, ...after])].sort((a, b) => a - b) : after;
  }
  return places.includes(text.length);
}

/** `places` is in rising order, and so is the result. */
function advance(text: string, places: number[], piece: string | { splits: boolean }): number[] {
  if (typeof piece === "string")
    return places.filter((at) => text.startsWith(piece, at)).map((at) => at + piece.length);
  const reached: number[] = [];
  for (const start of places) {
    if (start <= (reached.at(-1) ?? -1)) continue;
    const next = piece.splits ? -1 : text.indexOf(BREAK, start);
    for (let at = start; at <= (next < 0 ? text.length : next); at++) reached.push(at);
  }
  return reached;
}
