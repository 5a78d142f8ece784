import { randomBytes } from "node:crypto";
import { Readable } from "node:stream";
import type Docker from "dockerode";
import { ToolcribError } from "../../kit/index.ts";
import { leaseRepository, takeLease } from "../engine/lease.ts";
import { followProgress } from "../engine/progress.ts";
import type { Session } from "../engine/session.ts";
import { factsOf } from "../spec.ts";

/** The images that one build reads, under names that the engine cannot look up anywhere else. */
export class Inputs {
  private readonly session: Session;
  private readonly needsTags: boolean;
  /** By temporary name, what the Dockerfile called it. */
  private readonly tagged = new Map<string, string>();

  /** BuildKit takes an image's id for a name in a registry, so it `needsTags`. */
  constructor(session: Session, needsTags: boolean) {
    this.session = session;
    this.needsTags = needsTags;
  }

  async nameOf({ Id, RepoTags, RepoDigests }: Docker.ImageInspectInfo, written: string): Promise<string> {
    if (!this.needsTags) return Id;
    if (!RepoTags?.length && !RepoDigests?.length) {
      // Taking its only tag off afterwards would remove it.
      throw new ToolcribError(
        "INVALID_ARGUMENT",
        `BuildKit cannot use ${written}, which has no name. Name an image by its tag.`,
      );
    }
    const { repo, tag } = this.reserve(written);
    await this.session.docker.getImage(Id).tag({ repo, tag });
    return `${repo}:${tag}`;
  }

  /** An image with just these, in `/files`. */
  async imageOf(files: { name: string; mode: number; text: string }[]): Promise<string> {
    const { docker, signal } = this.session;
    const pack = (await import("tar-stream")).default.pack();
    const mtime = new Date(0);
    pack.entry({ name: "files", type: "directory", mode: 0o755, mtime });
    for (const { name, mode, text } of files) pack.entry({ name: `files/${name}`, mode, mtime }, text);
    pack.finalize();
    const { repo, tag } = this.reserve("here-document");
    // Podman takes no tag of its own here.
    const answer = await docker.importImage(Readable.from(pack, { objectMode: false }), { repo: `${repo}:${tag}` });
    const failure = await followProgress(answer, signal, () => {});
    if (failure) throw new ToolcribError("FAILED", `The engine did not take a here-document: ${failure}. Use a file.`);
    return `${repo}:${tag}`;
  }

  /** Puts the Dockerfile's own names back into the engine's words. */
  readonly plain = (text: string): string =>
    [...this.tagged].reduce((rest, [name, written]) => rest.replaceAll(name, written), text);

  async release(): Promise<void> {
    for (const name of this.tagged.keys()) {
      // What stays goes with the lease.
      await this.session.docker
        .getImage(name)
        .remove({ noprune: true })
        .catch(() => {});
    }
  }

  private reserve(written: string): { repo: string; tag: string } {
    const repo = leaseRepository(takeLease(factsOf(this.session.context).host));
    const tag = randomBytes(6).toString("hex");
    this.tagged.set(`${repo}:${tag}`, written);
    return { repo, tag };
  }
}
