/**
 * The options that evaluate a plain nix file, which cannot be done purely. Restricted, it reads no variable, and no file
 * outside `readable`, so it learns no more of this sandbox than a flake does.
 */
export function classicOptions(readable: string[]): string[] {
  return [
    ...["--option", "restrict-eval", "true"],
    ...["--option", "allowed-uris", "https:// http:// git+https:// github: gitlab: sourcehut:"],
    ...readable.flatMap((entry) => ["--include", entry]),
  ];
}

/** Any text as a string of nix's language. */
export function nixString(text: string): string {
  return `"${text.replace(/[\\"$]/g, "\\$&")}"`;
}
