// What each of the host's probes tells the toolbox that has its profile, under `facts[probe name]`.

export interface GitMetadataFacts {
  /** Makes git read the user's own configuration. */
  env: Record<string, string>;
  /** The files that it is made of. */
  files: string[];
  /** The parts of the workspace's repository that lie outside the workspace. */
  outside: string[];
  lfs: boolean;
  versions: string[];
}

export interface SshTarget {
  hostname: string;
  port: number;
  user: string;
}

export interface GitRemotesFacts {
  /** By the name in the remote's URL. */
  ssh: Record<string, SshTarget>;
  known_hosts: string;
  agent?: string;
}

export interface GitSigningFacts {
  agent?: string;
  /** SSH public keys, by the path that `user.signingkey` gives. */
  public_keys: Record<string, string>;
  gnupg?: { socket: string; public_keys: string };
}
