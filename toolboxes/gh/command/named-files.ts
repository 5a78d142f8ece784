import type { Command, Flag } from "./parse.ts";

/** The same command with other names for the files that it reads. `-` stands for standard input. */
export function renameFiles(command: Command, rename: (file: string) => string): Command {
  const renamed = (flag: Flag): Flag => {
    const { takes, value = "" } = flag;
    if (takes === "file") return { ...flag, value: rename(value) };
    const [, start, file] = (takes === "field" && /^([^=]*=@)(.*)$/s.exec(value)) || [];
    return file === undefined ? flag : { ...flag, value: start + rename(file) };
  };
  const hasAssets = command.name === "release create" || command.name === "release upload";
  // An asset's label follows a # that is not the first character.
  const asset = (operand: string): string => operand.replace(/^.?[^#]*/s, rename);
  return {
    ...command,
    flags: command.flags.map(renamed),
    operands: command.operands.map((operand, at) => (hasAssets && at > 0 ? asset(operand) : operand)),
  };
}

export function filesOf(command: Command): string[] {
  const files = new Set<string>();
  renameFiles(command, (file) => {
    files.add(file);
    return file;
  });
  return [...files];
}

export function isStdin(file: string): boolean {
  return file === "-" || file === "/dev/stdin";
}
