// Preloaded into a server that runs with --expose-gc. On SIGUSR2 it prints the bytes of data still in use.
const { getHeapCodeStatistics } = require("node:v8");
process.on("SIGUSR2", () => {
  globalThis.gc();
  // Buffers and finalizers are released a moment after the collection that finds them.
  setTimeout(() => {
    globalThis.gc();
    const { heapUsed, external } = process.memoryUsage();
    // V8 goes on optimising code for as long as the load lasts, which is no leak.
    const code = getHeapCodeStatistics();
    const data = heapUsed + external - code.code_and_metadata_size - code.bytecode_and_metadata_size;
    process.stderr.write(`live bytes: ${data}\n`);
  }, 500);
});
