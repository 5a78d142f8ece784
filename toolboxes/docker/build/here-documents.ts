export interface Marker {
  /** The whole word, such as `<<-"EOF"`. */
  word: string;
  name: string;
  stripsTabs: boolean;
  /** False when any of the name is quoted. */
  expands: boolean;
}

export interface HereDocument extends Marker {
  /** As written, with its last newline. */
  body: string;
}

const QUOTED = String.raw`\\.|'[^']*'|"(?:\\.|[^"\\])*"`;
const MARKER = new RegExp(String.raw`(?<=^|\s)\d*<<(-?)[ \t]*((?:${QUOTED}|[^\s<>;&|()'"\\])+)`, "y");
const SKIPPED = new RegExp(`${QUOTED}|.`, "ys");

/** The here-documents that an instruction opens. `<<` opens none in quotes, in arithmetic or in a comment. */
export function markersOf(text: string): Marker[] {
  const markers: Marker[] = [];
  const matchAt = (pattern: RegExp, at: number): RegExpExecArray | null => {
    pattern.lastIndex = at;
    return pattern.exec(text);
  };
  let depth = 0;
  for (let at = 0; at < text.length; ) {
    const [word, dash, name] = (depth === 0 && matchAt(MARKER, at)) || [];
    const token = word ?? matchAt(SKIPPED, at)?.[0] ?? " ";
    if (word && name) {
      const plain = name.replace(/["'\\]/g, "");
      markers.push({ word, name: plain, stripsTabs: dash === "-", expands: plain === name });
    } else if (token === "#" && depth === 0 && /\s/.test(text.charAt(at - 1))) break;
    else if (token === "(" && (depth > 0 || text[at + 1] === "(")) depth++;
    else if (token === ")" && depth > 0) depth--;
    at += token.length;
  }
  return markers;
}

export function contentOf({ body, stripsTabs }: HereDocument): string {
  return stripsTabs ? body.replace(/^\t+/gm, "") : body;
}
