import { homedir } from "node:os";
import { basename, resolve } from "node:path";

export interface Launch {
  command: string;
  args: string[];
  cwd: string;
}

/** These find the server, or settings that choose it, in their working folder: node_modules, .npmrc, a module. */
const LAUNCHER = /^(npx|npm|pnpm|pnpx|yarn|bunx?|deno|uvx?|pipx|python[\d.]*)$/;
const RELATIVE = /^\.(\/|$)/;

/** A launcher starts in the private HOME, since the shell could otherwise put its own code in the server's place. */
export function planLaunch([command = "", ...args]: string[], folder: string): Launch {
  if (!LAUNCHER.test(basename(command))) return { command, args, cwd: folder };
  return { command, args: args.map((arg) => (RELATIVE.test(arg) ? resolve(folder, arg) : arg)), cwd: homedir() };
}
