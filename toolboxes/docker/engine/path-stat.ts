import type { IncomingMessage } from "node:http";
import type Docker from "dockerode";
import { unlessMissing } from "./errors.ts";

/** The bits of Go's file mode, which the engine speaks. */
export const GO_MODE = { folder: 2 ** 31, symlink: 2 ** 27 };

export interface PathStat {
  isFolder: boolean;
  isLink: boolean;
  /** Where a symlink leads in the end. */
  linkTarget: string;
}

/** A path in a container, which need not run. */
export async function statIn(container: Docker.Container, path: string): Promise<PathStat | undefined> {
  const response = await unlessMissing<IncomingMessage>(container.infoArchive({ path }));
  if (!response) {
    // The same status means that the container has gone, and this throws then.
    await container.inspect();
    return undefined;
  }
  const header = String(response.resume().headers["x-docker-container-path-stat"]);
  const { mode, linkTarget }: { mode: number; linkTarget: string } = JSON.parse(
    Buffer.from(header, "base64").toString(),
  );
  return { isFolder: (mode & GO_MODE.folder) !== 0, isLink: (mode & GO_MODE.symlink) !== 0, linkTarget };
}
