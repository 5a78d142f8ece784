version: v2
clean: true
inputs:
  - directory: protocol/proto
plugins:
  - local: [node, node_modules/@bufbuild/protoc-gen-es/bin/protoc-gen-es]
    out: protocol/gen
    opt: [target=ts, import_extension=ts]
