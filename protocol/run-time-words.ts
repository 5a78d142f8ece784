// What a script knows only at run time, such as "$sha" or *.ts, travels as a mark inside a word. An owner moves marks
// about like any other text, and the shell puts the script's own spelling back. Unicode keeps these two characters
// for a program's inner use, so no real text holds them.

const MARK = /(\ufdd0\d+[1*]\ufdd1)/;

/** In a rewrite, the value of a text argument that the command reads from its standard input. */
export const FROM_STDIN = "\ufdd0-\ufdd1";

/** `splits` is for a part that can become several words, or none. */
export function markOf(index: number, splits: boolean): string {
  return `\ufdd0${index}${splits ? "*" : "1"}\ufdd1`;
}

/** Whether any part of a word is known only at run time. */
export function isRunTime(word: string): boolean {
  return word.includes("\ufdd0");
}

/** Whether the shell could make several words of it, or none. */
export function maySplit(word: string): boolean {
  return word.includes("*\ufdd1");
}

/** A word's literal texts and the indexes of its marks, in order. */
export function piecesOf(word: string): (string | { index: number; splits: boolean })[] {
  return word
    .split(MARK)
    .map((piece, at) => (at % 2 ? { index: Number(piece.slice(1, -2)), splits: maySplit(piece) } : piece))
    .filter((piece) => piece !== "");
}
