import { isFields } from "../../protocol/wire.ts";
import { REDACTED, redactText } from "../../text/redact-text.ts";

const MAX_ITEMS = 200;
const MAX_DEPTH = 8;

const SECRET_NAME = /(token|secret|passw(or)?d|api[_-]?key|access[_-]?key|private[_-]?key|credentials?)$/i;

/** A bounded copy of a value, without credentials. */
export function redact(value: unknown, secrets: readonly string[], depth = 0): unknown {
  if (typeof value === "string") return redactText(value, secrets);
  if (typeof value !== "object" || value === null) return value;
  if (depth >= MAX_DEPTH) return "[nested too deeply]";
  if (Array.isArray(value)) {
    const more = value.length > MAX_ITEMS ? [`[${value.length - MAX_ITEMS} more]`] : [];
    return [...value.slice(0, MAX_ITEMS).map((item) => redact(item, secrets, depth + 1)), ...more];
  }
  const entries = Object.entries(isFields(value) ? value : {}).slice(0, MAX_ITEMS);
  return Object.fromEntries(
    entries.map(([key, item]) => [
      redactText(key, secrets).slice(0, 200),
      SECRET_NAME.test(key) ? REDACTED : redact(item, secrets, depth + 1),
    ]),
  );
}
