import type { DescService } from "@bufbuild/protobuf";
import type { ServerWritableStream } from "@grpc/grpc-js";
import { ToolcribError } from "../../protocol/errors.ts";
import {
  type HealthCheckRequest,
  HealthCheckResponse_ServingStatus as Status,
} from "../../protocol/gen/grpc/health/v1/health_pb.ts";
import type { Handlers } from "../../protocol/grpc-server.ts";

/** Says that the gateway answers. Whether each toolbox can start is `toolcrib doctor`'s question. */
export function healthHandlers(services: DescService[]): Handlers {
  const serves = (name: string): boolean => name === "" || services.some(({ typeName }) => typeName === name);
  return {
    check({ service }: HealthCheckRequest) {
      if (serves(service)) return { status: Status.SERVING };
      throw new ToolcribError("NOT_FOUND", "There is no such service. Send an empty name to check the whole server.");
    },
    watch(call: ServerWritableStream<HealthCheckRequest, { status: Status }>) {
      call.write({ status: serves(call.request.service) ? Status.SERVING : Status.SERVICE_UNKNOWN });
    },
  };
}
