/** Reads a Seatbelt profile, and decides one operation as its documented rule does: the last match wins. */
export function evaluate({ profile, parameters }, operation, target) {
  const text = (value) => (Array.isArray(value) ? parameters[value[1]] : value);
  const matches = ([kind, value, detail]) => {
    if (kind === "literal") return target === text(value);
    if (kind === "subpath") return `${target}/`.startsWith(`${text(value)}/`);
    if (kind !== "remote" && kind !== "local") return false;
    if (value === "unix-socket") return matches(detail);
    return (
      !target.startsWith("/") &&
      detail.split(":").every((part, index) => part === "*" || part === target.split(":")[index])
    );
  };
  const covers = (name) =>
    name === "default" || name === operation || (name.endsWith("*") && operation.startsWith(name.slice(0, -1)));
  const rule = parse(profile).findLast(([, ...rest]) => {
    const filters = rest.filter(Array.isArray);
    return (
      rest.some((item) => typeof item === "string" && covers(item)) && (filters.length === 0 || filters.some(matches))
    );
  });
  return rule[0] === "allow";
}

function parse(profile) {
  const stack = [[]];
  for (const [token] of profile.matchAll(/;.*|#?"[^"]*"|[()]|[^\s()]+/g)) {
    if (token === "(") stack.push([]);
    else if (token === ")") stack.at(-2).push(stack.pop());
    else if (!token.startsWith(";")) stack.at(-1).push(token.replace(/^#?"|"$/g, ""));
  }
  if (stack.length !== 1) throw new Error("Unbalanced profile");
  return stack[0];
}
