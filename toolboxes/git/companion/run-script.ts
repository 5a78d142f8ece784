import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { defineTool, z } from "../../kit/index.ts";
import type { Context } from "../spec.ts";
import { installDefaults, type UserDefaults, userDefaults } from "./defaults.ts";
import { inTemporaryFolder, launch, shellSetup } from "./launch.ts";
import { askCompanion, parcel, receive, send, unwrap, wrap } from "./parcels.ts";

export interface Script {
  script: string;
  cwd: string;
  stdin?: Buffer;
  /** Put into temporary files, which are the script's arguments. The first comes back as `file`. */
  files?: Buffer[];
  /** For a program of the user's, which also gets the shell's environment. */
  defaults?: UserDefaults;
}

export interface ScriptResult {
  status: number;
  stdout: Buffer;
  stderr: string;
  file?: Buffer;
}

const RUN_SCRIPT = {
  name: "run_script",
  input: z.object({
    script: z.string(),
    cwd: z.string(),
    stdin: parcel,
    files: z.array(parcel),
    defaults: userDefaults.optional(),
  }),
  output: z.object({ status: z.int(), stdout: parcel, stderr: z.string(), file: parcel.optional() }),
};

/** Runs a script with the shell's access and a real git. Guarded metadata is read-only there. */
export async function runWithShellsAccess(
  context: Context,
  { stdin, files = [], ...rest }: Script,
): Promise<ScriptResult> {
  const { stdout, file, ...result } = await askCompanion(context, RUN_SCRIPT, {
    ...rest,
    stdin: await send(context, stdin ?? Buffer.alloc(0)),
    files: await Promise.all(files.map((bytes) => send(context, bytes))),
  });
  return { ...result, stdout: await receive(context, stdout), file: file && (await receive(context, file)) };
}

export const runScript = defineTool({
  ...RUN_SCRIPT,
  summary: "Run a script.",
  run: ({ script, cwd, stdin, files, defaults }, context: Context) =>
    inTemporaryFolder(async (folder) => {
      const args = files.map((file, index) => {
        writeFileSync(join(folder, `file-${index}`), unwrap(file));
        return join(folder, `file-${index}`);
      });
      const { exit_code, stdout, stderr } = await launch(context, {
        ...{ script, cwd, args, stdin: unwrap(stdin) },
        env: defaults ? installDefaults(defaults) : {},
        setup: defaults && (await shellSetup(context, folder)),
      });
      return {
        status: exit_code,
        stdout: wrap(stdout),
        stderr,
        file: args[0] ? wrap(readFileSync(args[0])) : undefined,
      };
    }),
});
