import { markOf, piecesOf } from "../../../protocol/run-time-words.ts";

/** The text of a script, or of a script within one, and the changes to make to it. */
export interface Source {
  text: string;
  edits: Edit[];
  /** Where this text stands in the script around it. `asWord` is false for the body of a here-document. */
  within?: Span & { asWord: boolean };
  /** The script around it has the edit that writes it back. */
  placed?: boolean;
}

export interface Span {
  source: Source;
  pos: number;
  end: number;
}

export interface Edit {
  pos: number;
  end: number;
  /** Late, because it can quote text that has edits of its own. */
  write(): string;
}

/** A part of a word that is known only at run time. */
export interface Mark {
  /** As written. */
  text: string;
  /** `token` is what xargs or find replaces, and `appended` what xargs adds. */
  kind: "expansion" | "quoted" | "pattern" | "home" | "variable" | "token" | "appended";
  at?: Span;
}

/** The marks of one script. */
export class Marks {
  private readonly all: Mark[] = [];

  add(mark: Mark, splits: boolean): string {
    return markOf(this.all.push({ ...mark, text: this.show(mark.text) }) - 1, splits);
  }

  /** A word's literal texts and marks, in order. */
  piecesOf(word: string): (string | Mark)[] {
    return piecesOf(word).map((piece) => (typeof piece === "string" ? piece : (this.all[piece.index] ?? "")));
  }

  /** A word with each mark as it was written. */
  show(word: string): string {
    return this.piecesOf(word)
      .map((piece) => (typeof piece === "string" ? piece : piece.text))
      .join("");
  }
}

/** A part of a source, after the edits that lie within it. */
export function textOf({ source, pos, end }: Span): string {
  const inside = source.edits.filter((edit) => edit.pos >= pos && edit.end <= end);
  let [text, reached] = ["", pos];
  for (const edit of inside.sort((a, b) => a.pos - b.pos || b.end - a.end)) {
    if (edit.pos < reached) continue;
    text += source.text.slice(reached, edit.pos) + edit.write();
    reached = edit.end;
  }
  return text + source.text.slice(reached, end);
}

export function wholeOf(source: Source): Span {
  return { source, pos: 0, end: source.text.length };
}
