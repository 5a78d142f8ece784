import { basename, dirname, resolve } from "node:path";
import { ParsedArgs, type ToolContext, ToolcribError } from "../../kit/index.ts";
import { flox } from "./flox/activate.ts";
import type { Activation, Request } from "./provider.ts";

/** The environment that `use flake`, `use nix` or `use flox` stands for, given the folder that it ran in. */
export async function activateUse(
  [cwd = "", kind, ...args]: string[],
  request: Request,
  context: ToolContext<unknown>,
): Promise<Activation> {
  const parsed = new ParsedArgs(args, "-p|--packages -d|--dir=");
  const activation = await activate();
  const lost = parsed.leftOver();
  const notice = lost.length > 0 ? [`"use ${kind}" ran without ${lost.join(" ")}, which toolcrib cannot pass on.`] : [];
  return { ...activation, notices: [...(activation.notices ?? []), ...notice] };

  function activate(): Promise<Activation> {
    const [first] = parsed.positionals;
    if (kind === "flox")
      return flox({ ...request, folder: resolve(cwd, parsed.value("-d") ?? "."), name: "" }, context);
    if (kind === "nix" && parsed.has("-p"))
      return context.ask("environment", { name: "nix", cwd, packages: parsed.positionals });
    if (kind === "nix") {
      const file = resolve(cwd, first ?? "shell.nix");
      return context.ask("environment", { name: `nix:${basename(file)}`, cwd: dirname(file) });
    }
    const [flake = "", shell = ""] = (first ?? ".").replace(/^path:/, "").split("#");
    if (/^[\w+]+:/.test(flake)) {
      throw new ToolcribError(
        "FAILED",
        `"use flake ${first}" names a flake outside the workspace. Make it an input of a flake.nix here, and use that.`,
      );
    }
    return context.ask("environment", { name: `nix:${shell}`, cwd: resolve(cwd, flake) });
  }
}
