import type { Host } from "../../host/host.ts";
import type { Outcome } from "../../host/jobs/job.ts";
import type { Toolbox } from "../../protocol/gen/codefly/services/toolbox/v0/toolbox_pb.ts";
import type { ResponseInit } from "../../protocol/service.ts";

export type CallResponse = ResponseInit<typeof Toolbox.method.callTool>;

/** The catalog and the calls, in the shapes that this gateway's clients expect. */
export interface Dialect extends Pick<Host, "tools" | "call"> {
  encode(outcome: Outcome, tool: string): CallResponse;
}
