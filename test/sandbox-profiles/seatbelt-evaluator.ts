// A reader of sandbox-exec's arguments that shares no code with the generator. It is a model, and no Mac has checked it.

/** Each is in a profile that Chromium, Codex, sandbox-runtime or Apple ships. An unknown word fails the whole profile. */
const OPERATIONS = `default file-clone file-ioctl file-link file-map-executable file-read* file-read-data
  file-read-metadata file-test-existence file-write* file-write-data file-write-unlink iokit-open ipc-posix-sem
  ipc-posix-shm mach-lookup network-bind network-inbound network-outbound process-exec process-fork process-info*
  pseudo-tty signal sysctl-read sysctl-write system-fcntl system-socket`.split(/\s+/);

/** Reported to stay allowed under `(deny default)`. */
const OPEN_BY_DEFAULT = /^(file-clone|file-link|file-map-executable|process-info.*|system-fcntl)$/;

/**
 * Returns a function that decides one operation. Its target is a path, `host:port`, a name or a number.
 * Among rules for one operation the last match wins. Accounts differ on whether a later `file-read*` overrides an
 * earlier `file-read-data`, so a verdict that depends on that is an error.
 */
export function readSeatbelt([flag, profile, ...definitions]) {
  if (flag !== "-p") throw new Error("The profile has to follow -p");
  const parameters = readDefinitions(definitions);
  const [version, ...forms] = parse(profile);
  if (version.join(" ") !== "version 1") throw new Error("A profile starts with (version 1)");
  const rules = forms.map((form) => readRule(form, parameters));
  return (operation, target, { folder = false } = {}) => {
    const matching = rules.filter(({ matches }) => matches({ target: String(target), folder }));
    const covers = (name) => name === operation || (name.endsWith("*") && operation.startsWith(name.slice(0, -1)));
    const last = matching.findLast(({ operations }) => operations.some(covers));
    const exact = matching.findLast(({ operations }) => operations.includes(operation));
    if (exact && exact.allow !== last.allow) throw new Error(`${operation} on ${target} depends on precedence`);
    if (last) return last.allow;
    return OPEN_BY_DEFAULT.test(operation) || rules.findLast(({ operations }) => operations.includes("default")).allow;
  };
}

function readDefinitions(words) {
  const parameters = new Map();
  for (let index = 0; index < words.length; index += 2) {
    const [, name, value] = /^(\w+)=(.*)$/s.exec(words[index + 1]);
    if (words[index] !== "-D" || parameters.has(name)) throw new Error(`Bad definition of ${name}`);
    parameters.set(name, value);
  }
  return parameters;
}

function readRule([action, ...rest], parameters) {
  const operations = rest.filter((item) => !Array.isArray(item));
  const unknown = operations.find((name) => !OPERATIONS.includes(name));
  if (unknown || !["allow", "deny"].includes(action)) throw new Error(`Unknown word ${unknown ?? action}`);
  const filters = rest.filter(Array.isArray).map((filter) => readFilter(filter, parameters));
  const matches = (subject) => filters.length === 0 || filters.some((filter) => filter(subject));
  return { allow: action === "allow", operations, matches };
}

function readFilter([kind, ...operands], parameters) {
  const [first, second] = operands;
  switch (kind) {
    case "literal":
    case "global-name":
    case "sysctl-name": {
      const text = textOf(first, parameters);
      return ({ target }) => target === text;
    }
    case "subpath": {
      const text = textOf(first, parameters);
      if (!/^\/$|^(\/[^/]+)+$/.test(text)) throw new Error(`${text} is no subpath`);
      return ({ target }) => `${target}/`.startsWith(text === "/" ? text : `${text}/`);
    }
    case "sysctl-name-prefix":
      return ({ target }) => target.startsWith(textOf(first, parameters));
    case "regex":
      return ({ target }) => new RegExp(textOf(first, parameters)).test(target);
    case "vnode-type":
      return ({ folder }) => folder && first === "DIRECTORY";
    case "target":
    case "socket-domain":
    case "fcntl-command":
      return ({ target }) => operands.includes(target);
    case "extension":
    case "iokit-registry-entry-class":
    case "xpc-service-name-prefix":
      return () => false;
    case "require-all": {
      const parts = operands.map((operand) => readFilter(operand, parameters));
      return (subject) => parts.every((part) => part(subject));
    }
    case "local":
    case "remote":
      return first === "unix-socket" ? readFilter(second, parameters) : readAddress(textOf(second, parameters));
    default:
      throw new Error(`Unknown filter ${kind}`);
  }
}

function readAddress(text) {
  if (!/^(\*|localhost):(\*|\d+)$/.test(text)) throw new Error("host must be * or localhost in network address");
  const pattern = new RegExp(`^${text.replaceAll("*", "[^/:]+")}$`);
  return ({ target }) => pattern.test(target);
}

function textOf(operand, parameters) {
  const text = Array.isArray(operand) && operand[0] === "param" ? parameters.get(operand[1].text) : operand.text;
  if (text === undefined) throw new Error(`${JSON.stringify(operand)} is neither a string nor a defined parameter`);
  return text;
}

/** Lists become arrays, symbols strings, and strings `{text}`. */
function parse(profile) {
  const stack = [[]];
  for (const [token, raw, quoted] of profile.matchAll(/;.*|#"([^"]*)"|"((?:[^"\\]|\\.)*)"|[()]|[^\s()";]+|"/g)) {
    if (token === '"') throw new Error("Unclosed string");
    if (token === "(") stack.push([]);
    else if (token === ")") stack.at(-2).push(stack.pop());
    else if (token.startsWith(";")) continue;
    else if ((raw ?? quoted) === undefined) stack.at(-1).push(token);
    else stack.at(-1).push({ text: raw ?? quoted.replace(/\\(.)/g, "$1") });
  }
  if (stack.length !== 1) throw new Error("Unbalanced profile");
  return stack[0];
}
