import { ToolcribError, z } from "../../kit/index.ts";
import { pickDefaults, type UserDefaults, userDefaults } from "../companion/defaults.ts";
import { IN_COMPANION } from "../companion/mode.ts";
import { type Settings, spawnGit } from "../repository/program.ts";
import { type Context, metadataFacts } from "../spec.ts";

/** What the companion is told with a call. */
export const note = z.object({ defaults: userDefaults, outside: z.array(z.string()), lfs: z.boolean() });

/** A change to the user's configuration restarts this sandbox. */
let defaults: UserDefaults | undefined;

/**
 * Ends the call here, and the host runs it again in the companion, where this returns. Use it before any side effect.
 * Without a shell there is no companion: then it returns if `optional`.
 */
export async function withShellsAccess(context: Context, { optional = false } = {}): Promise<void> {
  if (IN_COMPANION) return;
  defaults ??= pickDefaults(await readUserConfig(context), context);
  const { outside, lfs } = metadataFacts(context);
  const { accepted } = await context.ask("hand_over", {
    note: { defaults, outside, lfs } satisfies z.input<typeof note>,
  });
  if (!accepted && optional) return;
  throw new ToolcribError(
    "DENIED",
    `This needs the shell's access, and the bash toolbox is turned off. Use a path inside ${context.workspace}.`,
  );
}

async function readUserConfig(context: Context): Promise<Settings> {
  const { stdout } = await spawnGit(context, ["config", "-z", "--list"], { cwd: "/" });
  return [...stdout.toString().matchAll(/([^\n\0]*)(?:\n([^\0]*))?\0/g)].map(([, key = "", value = "true"]) => [
    key,
    value,
  ]);
}
