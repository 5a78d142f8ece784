import { ToolcribError } from "../../protocol/errors.ts";
import type { Site } from "../site.ts";

export interface Download {
  site: Site;
  /** An empty folder for the toolbox's files. */
  destination: string;
  signal: AbortSignal;
  progress(message: string): void;
}

/** Where a kept version came from. */
export interface Origin {
  source: string;
  tag?: string;
  /** Of an OCI manifest or index, or of a release's archive. */
  digest?: string;
  store_path?: string;
}

export function unreachable(store: string, cause: string): ToolcribError {
  return new ToolcribError(
    "UNAVAILABLE",
    `Store unreachable: ${store} (${cause}). Check the address and the network, or use --offline for a version that was installed before.`,
  );
}

export function noSuchArtifact(what: string, next: string): ToolcribError {
  return new ToolcribError("NOT_FOUND", `No such artifact: ${what}. ${next}`);
}

export function badArtifact(problem: string): ToolcribError {
  return new ToolcribError("FAILED", `The artifact is refused: ${problem}. Nothing changed. Tell its publisher.`);
}
