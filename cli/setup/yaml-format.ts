import { isMap, parseDocument } from "yaml";
import { SHELL } from "../../registry/registry.ts";
import type { Format } from "./format.ts";

const LAYOUT = { lineWidth: 0, flowCollectionPadding: false };

/** The shell's overlay. Comments stay. */
export const overlayYaml: Format = {
  blank: `name: ${SHELL}\n`,
  // An empty key stands for an empty map.
  parse: (text) =>
    Object.fromEntries(Object.entries(parseDocument(text).toJS()).map(([key, value]) => [key, value ?? {}])),
  set(text, path, value) {
    const document = parseDocument(text);
    const parent = path.slice(0, -1);
    if (!isMap(document.getIn(parent))) document.setIn(parent, document.createNode({}));
    document.setIn(path, value);
    return document.toString(LAYOUT);
  },
  remove(text, path) {
    const document = parseDocument(text);
    document.deleteIn(path);
    return document.toString(LAYOUT);
  },
};
