import { createRegistry, type DescFile, type DescService, type MessageInitShape, toBinary } from "@bufbuild/protobuf";
import { FileDescriptorProtoSchema } from "@bufbuild/protobuf/wkt";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import type {
  ServerReflectionRequest,
  ServerReflectionResponseSchema,
} from "../../protocol/gen/grpc/reflection/v1/reflection_pb.ts";
import type { Handlers } from "../../protocol/grpc-server.ts";

type Response = MessageInitShape<typeof ServerReflectionResponseSchema>;
type Answer = Response["messageResponse"];

const NOT_FOUND: Answer = {
  case: "errorResponse",
  value: { errorCode: status.NOT_FOUND, errorMessage: "There is no such file or symbol. Start from list_services." },
};

/** Answers from the descriptors in the generated code, so that the bundle reads no .proto file. */
export function reflectionHandlers(services: DescService[]): Handlers {
  const files = [...new Set(services.flatMap(({ file }) => withImports(file)))];
  const registry = createRegistry(...files);
  const answer = ({ messageRequest: asked }: ServerReflectionRequest): Answer => {
    switch (asked.case) {
      case "listServices":
        return {
          case: "listServicesResponse",
          value: { service: services.map(({ typeName }) => ({ name: typeName })) },
        };
      case "fileByFilename":
        return describe(files.find(({ proto }) => proto.name === asked.value));
      case "fileContainingSymbol": {
        const method = services
          .flatMap(({ methods }) => methods)
          .find((m) => `${m.parent.typeName}.${m.name}` === asked.value);
        return describe((method?.parent ?? registry.get(asked.value))?.file);
      }
      case "allExtensionNumbersOfType":
        if (!registry.getMessage(asked.value)) return NOT_FOUND;
        return { case: "allExtensionNumbersResponse", value: { baseTypeName: asked.value } };
      default:
        return NOT_FOUND;
    }
  };
  return {
    serverReflectionInfo(call: ServerDuplexStream<ServerReflectionRequest, Response>) {
      call.on("data", (request: ServerReflectionRequest) =>
        call.write({ validHost: request.host, originalRequest: request, messageResponse: answer(request) }),
      );
      call.on("end", () => call.end());
    },
  };
}

function describe(file: DescFile | undefined): Answer {
  if (!file) return NOT_FOUND;
  const fileDescriptorProto = withImports(file).map(({ proto }) => toBinary(FileDescriptorProtoSchema, proto));
  return { case: "fileDescriptorResponse", value: { fileDescriptorProto } };
}

function withImports(file: DescFile): DescFile[] {
  return [...new Set([file, ...file.dependencies.flatMap(withImports)])];
}
