import { readProcText } from "./proc.ts";

export interface Mount {
  id: string;
  path: string;
  options: string[];
}

/** What a process has mounted, oldest first. Empty once it has gone. */
export function mountsOf(pid: number): Mount[] {
  return readProcText(`/proc/${pid}/mountinfo`)
    .split("\n")
    .filter(Boolean)
    .map((line) => {
      const [id = "", , , , point = "", options = ""] = line.split(" ");
      const path = point.replace(/\\([0-7]{3})/g, (_, code) => String.fromCharCode(Number.parseInt(code, 8)));
      return { id, path, options: options.split(",") };
    });
}

export function isReadOnly({ options }: Mount): boolean {
  return options.includes("ro");
}
