import { ToolcribError } from "../../kit/index.ts";
import { type Instruction, unsupported } from "./dockerfile.ts";
import { contentOf } from "./here-documents.ts";
import type { Inputs } from "./inputs.ts";
import { expandText, type Values } from "./variables.ts";

// The engine is never given a here-document. Older ones know none, and the others might end one elsewhere than the
// checks did.

const SCRIPTS = "/dev/pipes";
/** The engine's parser takes no longer line. */
const MAX_LINE = 65_000;

/** A RUN with `<<` anywhere becomes the list of words that the engine would have run. */
export async function lowerRun(step: Instruction, shell: string[], inputs: Inputs): Promise<Instruction> {
  const { text, flags, documents = [] } = step;
  if (!text.includes("<<") || wordsOf(text)) return step;
  const running = (script: string, more: string[] = []): Instruction => {
    const words = JSON.stringify([...shell, script]).replaceAll("<", "\\u003c");
    if (Buffer.byteLength(words) < MAX_LINE) return { ...step, flags: [...flags, ...more], text: words };
    throw new ToolcribError("INVALID_ARGUMENT", `The RUN on line ${step.line} is over 64 KB. Put it in a file.`);
  };
  const [first] = documents;
  if (first?.word !== text) return running([text, ...documents.map(({ body, name }) => body + name)].join("\n"));
  const script = contentOf(first);
  if (!script.startsWith("#!")) return running(script);
  const image = await inputs.imageOf([{ name: "script", mode: 0o755, text: script }]);
  return running(`${SCRIPTS}/script`, [`--mount=type=bind,from=${image},source=/files,target=${SCRIPTS}`]);
}

/** The documents come from an image that holds nothing else. Any other source gets the next line. */
export async function lowerCopy(step: Instruction, values: Values, inputs: Inputs): Promise<Instruction[]> {
  const { line, text, flags, documents = [] } = step;
  if (documents.length === 0) return [step];
  const others = documents.reduce((rest, { word }) => rest.replace(word, ""), text).trim();
  const target = /("[^"]*"|\S+)$/.exec(others)?.[0];
  if (!target || documents.some(({ name }) => !/^\w[\w.-]*$/.test(name))) {
    throw unsupported(`a bad here-document on line ${line}`, "Write COPY <<NAME TARGET, with a plain name.");
  }
  const files = documents.map((document) => ({
    name: document.name,
    mode: 0o644,
    text: document.expands ? expandText(contentOf(document), values) : contentOf(document),
  }));
  const copy = {
    line,
    keyword: "COPY",
    flags: [...flags.filter((flag) => !flag.startsWith("--from=")), `--from=${await inputs.imageOf(files)}`],
    text: JSON.stringify([...files.map(({ name }) => `/files/${name}`), target.replace(/^"(.*)"$/, "$1")]),
  };
  return others === target ? [copy] : [copy, { ...step, line: line + 1, text: others }];
}

/** The words of an instruction in its JSON form. */
export function wordsOf(text: string): string[] | undefined {
  try {
    const words: unknown = JSON.parse(text);
    return Array.isArray(words) && words.every((word) => typeof word === "string") ? words : undefined;
  } catch {
    return undefined;
  }
}
