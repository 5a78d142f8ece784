// A project after reading and checking. The keys are those of the Compose specification's long syntax.
import type { Port } from "../ports/port.ts";

export interface Project {
  name: string;
  folder: string;
  /** Those that the call is about, each after the ones that it depends on. */
  services: Map<string, Service>;
  /** Every service's name, whatever its profile. */
  declared: string[];
  networks: Map<string, { internal: boolean }>;
}

export interface Service {
  image?: string;
  build?: Build;
  container_name?: string;
  command?: string[];
  entrypoint?: string[];
  environment: Record<string, string>;
  depends_on: Record<string, Dependency>;
  healthcheck?: Healthcheck;
  ports: Port[];
  "x-shell-ports": number[];
  volumes: Mount[];
  /** Empty for `network_mode: none`. */
  networks: Record<string, { aliases: string[] }>;
  extra_hosts: string[];
  working_dir?: string;
  user?: string;
  hostname?: string;
  tty?: boolean;
  stdin_open?: boolean;
  init?: boolean;
  read_only?: boolean;
  cap_drop: string[];
  shm_size?: number;
  stop_signal?: string;
  /** In milliseconds, like the times of a healthcheck. */
  stop_grace_period?: number;
  /** `up` starts no container for 0. */
  scale?: 0;
}

export interface Build {
  context: string;
  dockerfile: string;
  target?: string;
  args: Record<string, string>;
}

export const CONDITIONS = ["service_started", "service_healthy", "service_completed_successfully"] as const;

export interface Dependency {
  condition: (typeof CONDITIONS)[number];
  required: boolean;
}

export interface Healthcheck {
  test?: string[];
  interval?: number;
  timeout?: number;
  start_period?: number;
  start_interval?: number;
  retries?: number;
}

export type Mount =
  | { type: "bind"; source: string; target: string; read_only?: boolean; bind?: { create_host_path: true } }
  | { type: "volume"; source?: string; target: string; read_only?: boolean }
  | { type: "tmpfs"; target: string; options: string }
  /** A secret or a config that the file itself holds. */
  | { type: "content"; content: string; target: string };
