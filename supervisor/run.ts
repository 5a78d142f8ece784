import type { RunEvent } from "../protocol/gen/toolcrib/v1/toolbox_pb.ts";
import type { Fields, Hook } from "../protocol/wire.ts";

export type WriteInput = (text: string, close: boolean) => void;

/** How a script takes a tool's result. */
export interface CommandOutput {
  forMask: boolean;
  /** Unset with --json. It resolves once the script has taken the bytes, or has gone. */
  write?(stream: "stdout" | "stderr", bytes: Uint8Array): Promise<void>;
}

/** One call of a tool or hook, as the host hands it to a toolbox. */
export interface Run {
  tool?: string;
  hook?: Hook;
  arguments: Fields;
  signal: AbortSignal;
  background?: boolean;
  approved?: string[];
  previewed?: string;
  claimed?: Record<string, string>;
  traceparent?: string;
  tracestate?: string;
  /** Set for a command in a script. */
  output?: CommandOutput;
  /** For the shell: what proves that a command comes from this call's script. */
  scriptToken?: string;
  onOpen?(write: WriteInput): void;
  onEvent?(event: RunEvent): void;
  /** Something that the sandbox blocked, or that the agent should know, while this call was in flight. */
  onRemark?(remark: Remark): void;
  answer(kind: string, json: string): Promise<unknown>;
}

export interface Remark {
  /** `notice` is information. The others are denials. */
  kind: "notice" | "host" | "credential" | "path" | "binary" | "limit";
  message: string;
  target?: string;
  /** The command that would allow it. */
  grant?: string;
  /** The same as a manifest's key. The host turns it into a request, whose id takes its place. */
  wants?: { key: "allow_hosts" | "host_ports" | "read_paths" | "write_paths" | "devices"; value: string | number };
  request_id?: string;
}

export class ConnectionLost extends Error {}
