export type Values = Map<string, string>;

const DECLARATION = /(\w+)(?:=((?:"[^"]*"|'[^']*'|[^\s"'])*))?/g;
const VARIABLE = /\$(?:(\w+)|\{(\w+)(?:(:?[-+])([^{}]*))?\})/g;

/** The arguments that BuildKit defines by itself, and the classic builder lacks. */
export function platformValues(platform: string): Values {
  const [os = "", architecture = ""] = platform.split("/");
  return new Map(
    ["BUILD", "TARGET"].flatMap((side): [string, string][] => [
      [`${side}PLATFORM`, platform],
      [`${side}OS`, os],
      [`${side}ARCH`, architecture],
    ]),
  );
}

/** Adds what an ARG declares. In a stage, a name alone takes its value from the `outer` arguments. */
export function declare(text: string, values: Values, given: Values, outer?: Values): void {
  for (const [, name = "", value] of text.matchAll(DECLARATION)) {
    const chosen = given.get(name) ?? (value === undefined ? outer?.get(name) : expand(value, values));
    if (chosen !== undefined) values.set(name, chosen);
  }
}

/** Adds what an ENV sets, in either of its forms. */
export function setVariables(text: string, values: Values): void {
  const [, name, rest = ""] = /^(\w+)\s+(.*)$/s.exec(text) ?? [];
  if (name) values.set(name, expand(rest, values));
  else declare(text, values, new Map());
}

/** Gives each name in an ARG that has no value its default, if there is one. */
export function withDefaults(text: string, defaults: Values): string {
  return text.replace(DECLARATION, (whole) => (defaults.has(whole) ? `${whole}=${defaults.get(whole)}` : whole));
}

/** Removes quotes and fills in variables. Other forms stay as written, and then fail as an image reference. */
export function expand(word: string, values: Values): string {
  return word.replace(/'([^']*)'|"([^"]*)"|[^"']+/g, (bare, literal?: string, quoted?: string) => {
    return literal ?? substitute(quoted ?? bare, values);
  });
}

/** For a here-document, where quotes are plain text and a backslash keeps the next character as it is. */
export function expandText(text: string, values: Values): string {
  return text.replace(/\\(.)|[^\\]+/gs, (plain, escaped?: string) => escaped ?? substitute(plain, values));
}

function substitute(text: string, values: Values): string {
  return text.replace(VARIABLE, (_, bare?: string, braced?: string, operator?: string, word = "") => {
    const value = values.get(bare ?? braced ?? "");
    if (!operator) return value ?? "";
    const isSet = operator.startsWith(":") ? Boolean(value) : value !== undefined;
    if (operator.endsWith("+")) return isSet ? substitute(word, values) : "";
    return isSet ? (value ?? "") : substitute(word, values);
  });
}
