import type { ToolContext } from "../../kit/index.ts";

/** What it takes to run a script in an environment. */
export interface Activation {
  /** Sourced before each script, which gets the variables that it exports. */
  script: string;
  /** Sourced by the script's own shell, which so gets functions and aliases too. */
  profile?: string[];
  /** It is kept until one of these files changes, comes or goes. Without the list it is not kept. */
  inputs?: string[];
  /** Said to the first call that uses it, which also starts the services. */
  notices?: string[];
  services?: { cwd: string; list: ServiceScript[] };
}

export interface ServiceScript {
  name: string;
  script: string;
  /** Changes with its script and with the variables that it gets. */
  version: string;
}

export interface Request {
  /** The folder that has the provider's file. */
  folder: string;
  /** What follows the colon in `provider:name`. */
  name: string;
  timeoutMs: number;
}

export interface Provider {
  name: string;
  /** Paths from a project's folder. Any one of them shows that the project uses this provider. */
  markers: string[];
  /** What is missing here for it to work. `auto` then passes it over. */
  lacks?(context: ToolContext<unknown>): string | undefined;
  activate(request: Request, context: ToolContext<unknown>): Promise<Activation>;
}
