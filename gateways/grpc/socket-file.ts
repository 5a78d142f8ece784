import { lstatSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { systemCode } from "../../protocol/errors.ts";

/** Removes the socket that a killed server left. Anything else at the path is an error. */
export async function clearStaleSocket(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw new Error("a file that is not a socket is there");
  await new Promise<void>((resolve, reject) => {
    const probe = connect(path, () => {
      probe.destroy();
      reject(new Error("another server is listening there"));
    });
    probe.on("error", (error) => (systemCode(error) === "ECONNREFUSED" ? resolve() : reject(error)));
  });
  rmSync(path, { force: true });
}
