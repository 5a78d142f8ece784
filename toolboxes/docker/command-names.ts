/** The long spellings of docker's commands, and the commands of two words. */
const ALIASES: [RegExp, string][] = [
  [/^container (ls|list|ps)$/, "ps"],
  [/^image (ls|list)$/, "images"],
  [/^image (rm|remove)$/, "rmi"],
  [/^image inspect$/, "$&"],
  [/^volume (ls|list)$/, "volume ls"],
  [/^volume (rm|remove)$/, "volume rm"],
  [/^container remove$/, "rm"],
  [/^container (run|create|exec|cp|logs|inspect|stop|kill|rm)$/, "$1"],
  [/^(?:image|buildx|builder) (build|pull)$/, "$1"],
];

/** A command's usual name, and the words after it. */
export function commandOf(words: string[]): { name: string; rest: string[] } {
  const pair = words.slice(0, 2).join(" ");
  const alias = ALIASES.find(([pattern]) => pattern.test(pair));
  return alias
    ? { name: pair.replace(...alias), rest: words.slice(2) }
    : { name: words[0] ?? "", rest: words.slice(1) };
}
