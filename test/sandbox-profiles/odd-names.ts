import fc from "fast-check";

const PIECES = [
  ...[" ", "\t", "\n", "\r", "'", '"', "\\", "\\040", "`", "$x", "${HOME}", "%s", "=", ",", ":", ";", "#", "~"],
  ...["(", ")", "[", "]", "{a,b}", "*", "?", "!(", "|", "^", "+", ".", "-", "--bind", "-D"],
  ...['"))(allow default)(', " (deleted)", "é", "日本", "🙂", "\u2028", "a", "b"],
];

/** A file's name that means something to a shell, a pattern, an option parser, mountinfo or Scheme. */
export const oddName = fc
  .array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 4 })
  .map((pieces) => pieces.join(""))
  .filter((name) => name !== "." && name !== "..");
