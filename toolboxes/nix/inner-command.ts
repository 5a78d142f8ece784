import { type RefusedCommand, ready, shellWord, type Translation } from "../kit/index.ts";

/** A pattern that means the same when it is written without quotes. */
const PLAIN_PATTERN = /^[\w./*?[\]-]+$/;
/** A value arrives as the script spelled it, so one with these may be known only at run time. */
const MAY_EXPAND = /[$`~]/;

/** The command that follows `-c`, as a script. */
export function innerScript({ args, globs }: RefusedCommand, start: number): { script: string; lost: string[] } {
  const words = args.map((word, index) => ({ word, isPattern: globs.includes(index) })).slice(start);
  return {
    script: words
      .map(({ word, isPattern }) => (isPattern && PLAIN_PATTERN.test(word) ? word : shellWord(word)))
      .join(" "),
    lost: words.flatMap(({ word, isPattern }) => (isPattern && !PLAIN_PATTERN.test(word) ? [word] : [])),
  };
}

/** Gives a script for bash_run the variables and the input that nix would have handed on. */
export function withSurroundings(translation: Translation, { env, stdin }: RefusedCommand): Translation {
  const [call] = translation.calls;
  if (call?.tool !== "bash_run") return translation;
  const pairs = Object.entries(env);
  const exported = pairs.flatMap(([name, value]) =>
    MAY_EXPAND.test(value) ? [] : `export ${name}=${shellWord(value)}; `,
  );
  const lost = pairs.flatMap(([name, value]) => (MAY_EXPAND.test(value) ? `${name}=${value}` : []));
  return {
    calls: [ready(call.tool, { ...call.arguments, command: exported.join("") + call.arguments.command, stdin })],
    lost: [...(translation.lost ?? []), ...lost],
  };
}
