export interface Port {
  /** In the container. */
  target: number;
  /** In the shell. Absent: the target's number if that is free, or else any. */
  published?: number;
}

/** What joins one container to the shell. */
export interface PortRequest {
  ports: Port[];
  /** Those of the shell that the container may reach. */
  shellPorts: number[];
}

/** The name under which a container reaches them. */
export const SHELL_HOST = "host.docker.internal";

export function formatPort({ published, target }: Port): string {
  return `127.0.0.1:${published}->${target}/tcp`;
}
