import { fork } from "node:child_process";
import { once } from "node:events";

/** Starts spawner.mjs in the workspace. `running` makes a contender that fails the run unless it prints `expected`. */
export async function startSpawner({ workspace, env }, ...args) {
  const child = fork(new URL("spawner.mjs", import.meta.url), args, { cwd: workspace, env });
  await once(child, "message");
  const running = (argv, expected) => async () => {
    child.send({ argv });
    const [{ ms, status, output }] = await once(child, "message");
    if (status !== 0 || !output.includes(expected)) throw new Error(`${argv[0]} ended with ${status}: ${output}`);
    return ms;
  };
  const close = async () => {
    child.disconnect();
    await once(child, "exit");
  };
  return { running, close };
}
