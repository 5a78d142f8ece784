import { createHash } from "node:crypto";
import { createReadStream, existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { ToolcribError } from "../../kit/index.ts";
import { findImage, obtainImage } from "../engine/images.ts";
import { followProgress } from "../engine/progress.ts";
import type { Session } from "../engine/session.ts";
import { WORKSPACE } from "../rules/labels.ts";

/** An image in which `node` runs. */
export interface RelayImage {
  Image: string;
  Env?: string[];
}

const REPOSITORY = "toolcrib-relay";
/** For an engine that cannot run this machine's programs, as on macOS. */
const PUBLIC_IMAGE = "node:22-alpine";

/** Made of the Node that runs toolcrib, so that it needs no registry. */
export async function relayImage(session: Session): Promise<RelayImage> {
  const isNative = session.platform === `${process.platform}/${process.arch.replace("x64", "amd64")}`;
  const named = session.context.spec.relay_image ?? (isNative ? undefined : PUBLIC_IMAGE);
  if (named) return { Image: (await obtainImage(session, named)).Id };
  const files = filesOfNode();
  const stamps = files.map((path) => `${path} ${statSync(path).size} ${statSync(path).mtimeMs}`);
  const tag = createHash("sha256").update(stamps.join()).digest("hex").slice(0, 12);
  const found = await findImage(session, `${REPOSITORY}:${tag}`);
  // A build can take any free tag, but it cannot leave this label out.
  const Image = found && !found.Config?.Labels?.[WORKSPACE] ? found.Id : await importImage(session, files, tag);
  const libraries = [...new Set(files.map((path) => dirname(path)))].join(":");
  return { Image, Env: [`PATH=${dirname(process.execPath)}`, `LD_LIBRARY_PATH=${libraries}`] };
}

/** The program, its libraries, and the parts that some distributions keep in files of their own. */
function filesOfNode(): string[] {
  Object.assign(process.report, { excludeNetwork: true });
  const { sharedObjects } = process.report.getReport() as { sharedObjects: string[] };
  const parts = JSON.stringify(process.config).match(/(?<=NODE_SHARED_BUILTIN_\w+_PATH=)[^"]+/g) ?? [];
  const paths = [process.execPath, ...sharedObjects, ...parts].filter((path) => path[0] === "/" && existsSync(path));
  return [...new Set(paths.map((path) => resolve(path)))];
}

async function importImage(session: Session, files: string[], tag: string): Promise<string> {
  const { docker, context, signal } = session;
  context.progress("Making the image that relays ports");
  const pack = (await import("tar-stream")).default.pack();
  const fill = async (): Promise<void> => {
    for (const path of files) {
      const entry = pack.entry({ name: path.slice(1), size: statSync(path).size, mode: 0o755, mtime: new Date(0) });
      await pipeline(createReadStream(path, { highWaterMark: 2 ** 20 }), entry);
    }
    pack.finalize();
  };
  fill().catch((error) => pack.destroy(error));
  const archive = Readable.from(pack, { objectMode: false });
  const progress = await docker.importImage(archive, { repo: `${REPOSITORY}:${tag}`, abortSignal: signal });
  let id = "";
  const failure = await followProgress(progress, signal, ({ status = "" }) => {
    id = /^(sha256:)?[a-f\d]{64}$/.test(status) ? status : id;
  });
  if (id && !failure) return id;
  throw new ToolcribError(
    "FAILED",
    `The engine did not take the image that relays ports: ${failure}. Check its disk, or ask the operator to set spec.relay_image.`,
  );
}
