import { shellWord, ToolcribError } from "../kit/index.ts";
import type { Address } from "./address.ts";
import { nameOf } from "./hosts.ts";
import { factsOf, type Settings } from "./spec.ts";

/** What gh is held to. */
export interface Scope {
  host: string;
  /** OWNER/REPO, OWNER/* or two stars, in lower case. */
  repositories: string[];
  /** The part that `spec.repositories` gives. */
  granted?: string[];
}

export function scopeOf(settings: Settings): Scope {
  const { host, remotes } = factsOf(settings);
  const names = [...Object.values(remotes), ...settings.spec.repositories];
  return {
    host,
    repositories: [...new Set(names.map((name) => name.toLowerCase()))],
    granted: settings.spec.repositories,
  };
}

export function holds({ repositories }: Scope, repository: string): boolean {
  const name = repository.toLowerCase();
  return [name, name.replace(/\/.*/s, "/*"), "*/*"].some((pattern) => repositories.includes(pattern));
}

export function requireHost(scope: Scope, host: string): void {
  if (nameOf(host) === nameOf(scope.host)) return;
  throw new ToolcribError(
    "DENIED",
    `gh reaches only ${scope.host} here, not ${host}. To change that, the operator runs: toolcrib grant gh --spec host=HOST --here`,
  );
}

/** Returns OWNER/REPO. */
export function requireHeld(scope: Scope, { host = scope.host, repository }: Address): string {
  requireHost(scope, host);
  if (holds(scope, repository)) return repository;
  throw beyond(scope, repository, repository);
}

/** `entry` is what `spec.repositories` lacks. */
export function beyond({ repositories, granted = [] }: Scope, subject: string, entry: string): ToolcribError {
  const held = repositories.join(", ") || "the repositories of the workspace's trusted remotes, and it has none";
  const setting = shellWord(`repositories=${JSON.stringify([...granted, entry])}`);
  return new ToolcribError(
    "DENIED",
    `gh is held to ${held}, so it does not reach ${subject}. ` +
      `To add it to spec.repositories, the operator runs: toolcrib grant gh --spec ${setting} --here`,
  );
}
