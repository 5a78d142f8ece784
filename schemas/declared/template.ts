/** A piece of one word of `command`. */
export type Part = { text: string } | { field: string };

/** `{name}` is an input. `{{name}}` is the text `{name}`, and `${NAME}` is left alone. */
const BRACES = /(\{\{[A-Za-z_]\w*\}\}|(?<!\$)\{[A-Za-z_]\w*\})/;

export function parseWord(word: string): Part[] {
  return word.split(BRACES).flatMap((piece, index): Part[] => {
    if (index % 2 === 0) return piece ? [{ text: piece }] : [];
    return [piece.startsWith("{{") ? { text: piece.slice(1, -1) } : { field: piece.slice(1, -1) }];
  });
}

export function fieldsIn(word: string): string[] {
  return parseWord(word).flatMap((part) => ("field" in part ? [part.field] : []));
}

/** The input's name, when the word is nothing but its placeholder. */
export function soleField(word: string): string | undefined {
  return fieldsIn(word).find((name) => word === `{${name}}`);
}

export function fillWord(word: string, textOf: (field: string) => string): string {
  return parseWord(word)
    .map((part) => ("text" in part ? part.text : textOf(part.field)))
    .join("");
}

/** Text that `parseWord` reads as it is. */
export function escapeText(text: string): string {
  return text.replace(/(?<!\$)\{[A-Za-z_]\w*\}/g, "{$&}");
}
