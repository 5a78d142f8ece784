import { resolve } from "node:path";
import { ToolcribError } from "../../protocol/errors.ts";

export interface OciReference {
  store: "oci";
  /** What the versions of one artifact share: `oci://REGISTRY/REPO`. */
  source: string;
  registry: string;
  repository: string;
  /** A tag, or a manifest's digest. */
  tag: string;
}

export type Reference =
  OciReference | { store: "nix"; source: string; installable: string } | { store: "folder"; source: string };

const OCI =
  /^oci:\/\/((?:[\w.-]+|\[[\da-f:]+\])(?::\d+)?)\/([a-z0-9][a-z0-9._-]*(?:\/[a-z0-9][a-z0-9._-]*)*)(?::(\w[\w.-]{0,127})|@(sha256:[\da-f]{64}))?$/;

export function parseReference(text: string): Reference {
  const [, registry, repository, tag, digest] = OCI.exec(text) ?? [];
  if (registry && repository) {
    const source = `oci://${registry}/${repository}`;
    return { store: "oci", source, registry, repository, tag: digest ?? tag ?? "latest" };
  }
  if (/^nix:[^-]/.test(text)) {
    // A relative flake means another one from each folder.
    const installable = text.slice("nix:".length).replace(/^\.[^#]*/, (path) => resolve(path));
    return { store: "nix", source: `nix:${installable}`, installable };
  }
  if (text && !/^(oci:|nix:|\w+:\/\/)/.test(text)) return { store: "folder", source: resolve(text) };
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `"${text}" is not a reference. Give a folder, oci://REGISTRY/REPO:TAG or nix:FLAKE#ATTR.`,
  );
}
