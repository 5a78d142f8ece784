import { messageOf } from "../../../protocol/errors.ts";
import { type ToolContext, ToolcribError } from "../../kit/index.ts";
import { remembered } from "./cache.ts";
import { type Choice, choicesAt, chooseByName } from "./choose.ts";
import type { Activation } from "./provider.ts";
import { withoutSecrets } from "./secrets.ts";

interface Call {
  environment: string;
  cwd: string;
  timeoutMs: number;
  /** For a program outside the shell, such as a git hook. It starts no service, and cannot opt out. */
  isLent?: boolean;
}

/** A flake need not have a dev shell. */
const NO_DEV_SHELL = /does not provide attribute 'devShells?\./;
const NOTHING = "";
const said = new Set<string>();
const begun = new WeakSet<Activation>();

/** Activates the environment that a call names, unless that is `auto` and the project has none. */
export async function enterEnvironment(call: Call, context: ToolContext<unknown>): Promise<Activation | undefined> {
  if (call.environment !== "auto") return enter(chooseByName(call.environment, call.cwd, context), call, context);
  const sayOnce = (message: string): void => {
    if (!said.has(message)) context.notice(message);
    said.add(message);
  };
  for (const choice of choicesAt(call.cwd, context.workspace)) {
    const { provider, file } = choice;
    const missing = provider.lacks?.(context);
    const activation = missing ? undefined : await enter(choice, call, context);
    if (activation && activation.script !== NOTHING) {
      sayOnce(`environment "auto" chose ${provider.name}, for ${file}.`);
      return activation;
    }
    sayOnce(
      `environment "auto" passed over ${file}: ${missing ? `${missing} is not available` : "it has no dev shell"}.`,
    );
  }
  return undefined;
}

async function enter(choice: Choice, call: Call, context: ToolContext<unknown>): Promise<Activation> {
  const { provider, folder, name } = choice;
  const isAuto = call.environment === "auto";
  const activate = (): Promise<Activation> =>
    provider.activate({ folder, name, timeoutMs: call.timeoutMs }, context).catch((thrown) => {
      context.signal.throwIfAborted();
      const { code, message, details } = ToolcribError.from(thrown);
      if (isAuto && provider.name === "nix" && NO_DEV_SHELL.test(message))
        return { script: NOTHING, inputs: ["flake.nix", "flake.lock", "shell.nix"].map((file) => `${folder}/${file}`) };
      const cause = withoutSecrets(message, folder, context);
      const wayRound = call.isLent
        ? "Hooks and filters run in it, by bash's spec.environment. Fix it, then call again."
        : 'The script did not run. To run it without the environment, pass environment: "none".';
      throw new ToolcribError(code, `The ${provider.name} environment failed. ${cause}\n${wayRound}`, details);
    });
  const key = JSON.stringify([provider.name, name, folder, isAuto && provider.name === "nix"]);
  const activation = await remembered(key, activate);
  if (call.isLent || begun.has(activation)) return activation;
  begun.add(activation);
  for (const notice of activation.notices ?? []) context.notice(withoutSecrets(notice, folder, context));
  if (activation.services) {
    await context
      .ask("services", activation.services)
      .catch((error) => context.notice(`The services did not start. ${messageOf(error)}`));
  }
  return activation;
}
