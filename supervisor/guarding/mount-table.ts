import { readProcText } from "./proc.ts";

export interface Mount {
  id: string;
  path: string;
  options: string[];
  source: string;
}

/** What a process has mounted, oldest first. Empty once it has gone. */
export function mountsOf(pid: number): Mount[] {
  return readProcText(`/proc/${pid}/mountinfo`)
    .split("\n")
    .filter(Boolean)
    .map((line) => {
      const [id = "", , , , point = "", options = ""] = line.split(" ");
      const [, source = ""] = line.slice(line.indexOf(" - ") + 3).split(" ");
      return { id, path: unescaped(point), options: options.split(","), source: unescaped(source) };
    });
}

export function isReadOnly({ options }: Mount): boolean {
  return options.includes("ro");
}

function unescaped(field: string): string {
  return field.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 8)));
}
