import { XMLParser } from "fast-xml-parser";

/** Each child element is a list, each attribute a string, and the text is under `#text`. */
export function parseXml(xml: string): unknown {
  return new XMLParser({
    ignoreAttributes: false,
    attributeNamePrefix: "",
    parseTagValue: false,
    alwaysCreateTextNode: true,
    htmlEntities: true,
    isArray: (_name, _path, _leaf, isAttribute) => !isAttribute,
  }).parse(xml);
}
