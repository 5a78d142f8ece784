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

export interface GitHubReference {
  store: "github";
  /** `github:OWNER/REPO`, in lower case. */
  source: string;
  repository: string;
  tag: string;
}

export type Reference =
  | OciReference
  | GitHubReference
  | { store: "nix"; source: string; installable: string }
  | { store: "folder"; source: string };

const OCI =
  /^oci:\/\/((?:[\w.-]+|\[[\da-f:]+\])(?::\d+)?)\/([a-z0-9][a-z0-9._-]*(?:\/[a-z0-9][a-z0-9._-]*)*)(?::(\w[\w.-]{0,127}))?(?:@(sha256:[\da-f]{64}))?$/;
const GITHUB = /^github:(\w[\w-]*\/(?!\.\.?(?:@|$))[\w.-]+)(?:@((?!\.)[^\s~^:?*[\\]+))?$/;

export function parseReference(text: string): Reference {
  const [, registry, repository, tag, digest] = OCI.exec(text) ?? [];
  if (registry && repository) {
    const source = `oci://${registry}/${repository}`;
    // With both, the digest decides.
    return { store: "oci", source, registry, repository, tag: digest ?? tag ?? "latest" };
  }
  const [, name, release = "latest"] = GITHUB.exec(text) ?? [];
  if (name) return { store: "github", source: `github:${name.toLowerCase()}`, repository: name, tag: release };
  if (/^nix:[^-]/.test(text)) {
    // A relative flake means another one from each folder.
    const installable = text.slice("nix:".length).replace(/^\.[^#]*/, (path) => resolve(path));
    return { store: "nix", source: `nix:${installable}`, installable };
  }
  if (text && !/^(oci:|github:|nix:|\w+:\/\/)/.test(text)) return { store: "folder", source: resolve(text) };
  throw new ToolcribError(
    "INVALID_ARGUMENT",
    `"${text}" is not a reference. Give a folder, oci://REGISTRY/REPO:TAG, github:OWNER/REPO@TAG or nix:FLAKE#ATTR.`,
  );
}
