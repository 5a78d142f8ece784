import { relative, resolve } from "node:path";
import { type Fields, isFields } from "../../protocol/wire.ts";
import { type ApprovalRule, type Condition, type Decision, strictestOf } from "../../registry/approval-rule.ts";
import { type InputHints, propertiesOf } from "../../schemas/input-hints.ts";
import { didYouMean } from "../../text/did-you-mean.ts";

export interface Judged {
  input_schema: Fields;
  hints?: InputHints;
}

/** An argument that the call left out, and that the tool may fill in with anything. */
const UNKNOWN = Symbol("unknown");
/** With one of these, what matches `docs/*` or `npm test *` could be any path or any command. */
const ESCAPES = /(?<![^/\s])\.\.(?![^/\s])|[;&|<>`$\n]/g;

/** The strictest condition that holds decides, for the strictest of the cases. What cannot be told is never allowed. */
export function decide(rule: ApprovalRule, tool: Judged, cases: Fields[]): Decision {
  if (typeof rule === "string") return rule;
  const decideCase = (values: Fields): Decision => {
    const found = (["deny", "ask"] as const).flatMap((then) =>
      (rule[then] ?? []).flatMap((condition): Decision[] => {
        if (problemsOf(condition, tool).length > 0) return [then];
        if (holds(condition, values, (given, wanted) => given.some((one) => fits(one, wanted)))) return [then];
        const mayHold = holds(condition, values, (given, wanted) =>
          given.some((one) => one === UNKNOWN || fits(one, wanted)),
        );
        return mayHold ? ["ask", ...(allows(values) ? [] : [rule.otherwise ?? "ask"])] : [];
      }),
    );
    return strictestOf(found) ?? (allows(values) ? "allow" : (rule.otherwise ?? "ask"));
  };
  const allows = (values: Fields): boolean =>
    (rule.allow ?? []).some(
      (condition) =>
        problemsOf(condition, tool).length === 0 &&
        holds(condition, values, (given, wanted) => given.length > 0 && given.every((one) => fits(one, wanted, true))),
    );
  return strictestOf((cases.length > 0 ? cases : [{}]).map(decideCase)) ?? "ask";
}

/** What a rule sees of a tool that states no facts: its arguments, with defaults, and paths from the workspace's top. */
export function caseOfArguments(given: Fields, { input_schema, hints }: Judged, workspace: string): Fields {
  const roles = hints?.roles ?? {};
  const folder = given[Object.keys(roles).find((name) => roles[name] === "folder") ?? ""];
  const entries = Object.entries(propertiesOf(input_schema)).map(([name, field]) => {
    const value = given[name] ?? field.default ?? (field.type === "boolean" ? false : UNKNOWN);
    if (roles[name] !== "path" && roles[name] !== "folder") return [name, value];
    const start = resolve(workspace, roles[name] === "path" && typeof folder === "string" ? folder : ".");
    const fromTop = (path: unknown): unknown =>
      typeof path === "string" ? relative(workspace, resolve(start, path)) || "." : path;
    return [name, [value].flat().map(fromTop)];
  });
  return Object.fromEntries(entries);
}

/** Why a condition cannot be judged for this tool. */
export function problemsOf(condition: Condition, tool: Judged): string[] {
  const fields = propertiesOf(tool.hints?.facts ?? tool.input_schema);
  const names = Object.keys(fields);
  return Object.entries(condition).flatMap(([name, values]) => {
    const field = fields[name];
    if (!field) {
      const advice = didYouMean(name, names) || (names.length > 0 ? ` Use one of ${names.join(", ")}.` : "");
      return `a rule cannot test "${name}" there.${advice}`;
    }
    const { type, enum: choices } = isFields(field.items) ? field.items : field;
    const expected = type === "integer" ? "number" : type;
    const wrong = values.find((value) =>
      Array.isArray(choices)
        ? !choices.some((choice) => fits(choice, [value]))
        : typeof expected === "string" && typeof value !== expected,
    );
    const kind = Array.isArray(choices) ? `one of ${choices.join(", ")}` : `of type ${type}`;
    return wrong === undefined ? [] : `"${name}" is ${kind}, and never ${JSON.stringify(wrong)}.`;
  });
}

function holds(
  condition: Condition,
  values: Fields,
  test: (given: unknown[], wanted: Condition[string]) => boolean,
): boolean {
  return Object.entries(condition).every(([name, wanted]) => test([values[name] ?? []].flat(), wanted));
}

function fits(given: unknown, wanted: Condition[string], allowing = false): boolean {
  return wanted.some((pattern) => {
    if (typeof pattern !== "string" || typeof given !== "string") return pattern === given;
    return matchesStars(given, pattern) && (!allowing || `${given.match(ESCAPES)}` === `${pattern.match(ESCAPES)}`);
  });
}

/** Not a regular expression, which a long argument could keep busy. */
function matchesStars(text: string, pattern: string): boolean {
  const [first = "", ...middle] = pattern.split("*");
  const last = middle.pop();
  if (last === undefined) return text === first;
  let at = first.length;
  for (const part of middle) {
    const found = text.indexOf(part, at);
    if (found < 0) return false;
    at = found + part.length;
  }
  return text.startsWith(first) && text.endsWith(last) && at <= text.length - last.length;
}
