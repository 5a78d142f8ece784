import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { seccompFilter } from "../../sandbox-profiles/seccomp.ts";
import { asOrdinaryUser } from "../support/guarding.ts";
import { describeWith, hasProgram, linux, root } from "../support/requires.ts";
import { createWorld } from "../support/world.ts";

const DENIED = "io_uring_setup io_uring_enter io_uring_register add_key request_key keyctl bpf userfaultfd".split(" ");
const AUDIT = { x64: 0xc000003e, arm64: 0xc00000b7, ia32: 0x40000003, arm: 0x40000028 };
const HEADERS = { x64: "/usr/include/x86_64-linux-gnu/asm/unistd_64.h", arm64: "/usr/include/asm-generic/unistd.h" };
const VERDICTS = new Map([
  [0x7fff0000, "allow"],
  [0x50001, "EPERM"],
  [0x50026, "ENOSYS"],
  [0x80000000, "kill"],
]);

/** Runs a program on one call, as the kernel would. */
function interpret(program, audit, number, ...args) {
  const data = Buffer.alloc(64);
  data.writeUInt32LE(number, 0);
  data.writeUInt32LE(audit, 4);
  for (const [index, value] of args.entries()) data.writeBigUInt64LE(BigInt(value), 16 + index * 8);
  for (let at = 0, held = 0; ; at += 8) {
    const [op, operand] = [program.readUInt16LE(at), program.readUInt32LE(at + 4)];
    if (op === 0x06) return VERDICTS.get(operand);
    if (op === 0x20) held = data.readUInt32LE(operand);
    else if (op === 0x15) at += 8 * program[at + (held === operand ? 2 : 3)];
    else if (op === 0x35) at += 8 * program[at + (held >= operand ? 2 : 3)];
    else if (op === 0x45) at += 8 * program[at + (held & operand ? 2 : 3)];
    else throw new Error(`unknown instruction ${op}`);
  }
}

for (const [architecture, header] of Object.entries(HEADERS)) {
  if (architecture === "x64" && process.arch !== "x64") continue;
  describeWith({ [header]: existsSync(header) }, `the ${architecture} program, interpreted`, () => {
    const verdict = (...call) => interpret(seccompFilter(architecture), AUDIT[architecture], ...call);
    const numberOf = (name) => Number(new RegExp(`__NR_${name}\\s+(\\d+)`).exec(readFileSync(header, "utf8"))[1]);

    test("denies exactly the listed calls, by the numbers in the kernel's headers", () => {
      const stopped = (options) =>
        Array.from({ length: 1024 }, (_, number) => number).filter(
          (number) => interpret(seccompFilter(architecture, options), AUDIT[architecture], number) !== "allow",
        );
      const numbers = (names) => names.map(numberOf).sort((a, b) => a - b);
      expect(stopped({ mayNest: true })).toEqual(numbers(DENIED));
      // open_tree_attr is newer than these headers.
      expect(stopped()).toEqual([...numbers([...DENIED, "pivot_root", "open_tree", "fsmount", "clone3"]), 467]);
    });

    test("lets unshare copy a mount namespace, and not make an empty one", () => {
      const verdicts = [0x10020000, 0x10100000].map((flags) => verdict(numberOf("unshare"), flags));
      expect([...verdicts, verdict(numberOf("clone3"))]).toEqual(["allow", "EPERM", "ENOSYS"]);
    });

    test("judges a socket's family and an ioctl's request by their low 32 bits", () => {
      for (const high of [0, 2 ** 32]) {
        const sockets = [40, 1, 2, 10, 16].map((family) => verdict(numberOf("socket"), high + family, 40));
        expect(sockets).toEqual(["EPERM", "allow", "allow", "allow", "allow"]);
        const ioctls = [0x5412, 0x541c, 0x5413].map((request) => verdict(numberOf("ioctl"), 0x5412, high + request));
        expect(ioctls).toEqual(["EPERM", "EPERM", "allow"]);
      }
    });

    test("lets no other architecture's call through", () => {
      for (const [name, audit] of Object.entries(AUDIT))
        expect(interpret(seccompFilter(architecture), audit, 1)).toBe(name === architecture ? "allow" : "kill");
      expect(verdict(0x40000000 + numberOf("socket"), 40)).toBe("ENOSYS");
    });
  });
}

test("other architectures have no program", () => {
  expect(seccompFilter("riscv64")).toBeUndefined();
});

const programs = ["gcc", "gdb", "strace", "chromium", "python3", "java"];

// Unless it is root, the control is itself refused bpf.
describeWith({ linux, root, ...Object.fromEntries(programs.map((name) => [name, hasProgram(name)])) }, "live", () => {
  let world: ReturnType<typeof createWorld>;
  let agent: Awaited<ReturnType<typeof world.connect>>;
  beforeAll(async () => {
    world = createWorld({ shared: true });
    const source = join(import.meta.dirname, "system-calls.c");
    expect(await world.exec("gcc", ["-g", "-o", "call", source])).toMatchObject({ status: 0 });
    world.write("Hello.java", "class Hello { public static void main(String[] a) { System.out.println(6 * 7); } }");
    world.write("page.html", "<script>document.write(6 * 7)</script>");
    agent = await world.connect();
  });
  afterAll(() => world.dispose());

  test.each([
    ...DENIED,
    ...["vsock", "vsock-high-bits", "userfaultfd-ioctl", "TIOCSTI", "TIOCSTI-high-bits", "TIOCLINUX"],
  ])("%s is refused inside, and reaches the kernel outside", async (call) => {
    expect((await agent.bash(`./call ${call}`)).stdout).toBe("EPERM\n");
    expect((await world.shell(`./call ${call}`)).stdout).toMatch(/^(ok|E(?!PERM)\w+)\n$/);
  });

  test.runIf(process.arch === "x64")("a 32-bit call ends its process", async () => {
    const outside = (await world.shell("./call 32-bit")).stdout;
    // A kernel without 32-bit support faults before any filter runs.
    expect([outside, (await agent.bash("./call 32-bit")).stdout]).toEqual(
      outside === "SIGSEGV\n" ? [outside, outside] : ["ok\n", "SIGSYS\n"],
    );
  });

  test("no process leaves the sandbox's mounts behind to rename a guarded path, as it can without the filter", async () => {
    const source = join(import.meta.dirname, "leave-mounts.c");
    expect(await world.exec("gcc", ["-o", "leave", source])).toMatchObject({ status: 0 });
    world.write(".envrc", "");
    expect((await agent.bash("./leave .git; ./leave .envrc")).stdout).toBe("pivot_root\npivot_root\n");
    const guarded = "bwrap --dev-bind / / --unshare-user --uid 1000 --cap-drop ALL --ro-bind .envrc $PWD/.envrc";
    expect((await world.shell(`${guarded} sh -c 'mv .envrc x || ./leave .envrc'`)).stdout).toBe("renamed\n");
  });

  test("a toolbox that writes no path of the user's can still nest a sandbox, as nix does", async () => {
    const world = createWorld();
    const nest = '[bwrap, --unshare-user, --ro-bind, /, /, echo, "42"]';
    world.overlay("nest", `tools: [{name: run, summary: Nest., command: ${nest}}]\nsandbox: {write_paths: []}`);
    const { stdout, stderr } = await (await asOrdinaryUser(world).connect()).call("nest_run");
    expect(stdout + stderr).toBe("42\n");
  });

  test("every process has the filter, process 1 too", async () => {
    expect((await agent.bash("grep -h ^Seccomp: /proc/[0-9]*/status | sort -u")).stdout).toBe("Seccomp:\t2\n");
  });

  describe("still works", () => {
    test.each([
      ["./call inet; ./call window-size", "ok\nok\n"],
      ["gdb -batch -ex 'break main' -ex run -ex 'print count' --args ./call inet", "$1 = 2"],
      ["strace -f -e trace=socket ./call inet 2>&1", "socket(AF_INET"],
      ["strace -f -e inject=socket:error=EMFILE -o /dev/null ./call inet", "EMFILE"],
      [
        "chromium --headless --no-sandbox --disable-background-networking --dump-dom page.html",
        "</script></head><body>42",
      ],
      [`UV_USE_IO_URING=1 node -e 'fs.promises.readFile("README.md", "utf8").then(console.log)'`, "hello"],
      ["python3 -c 'import multiprocessing as m; print(m.Pool(2).map(abs, [-42]))'", "[42]"],
      ["java Hello.java", "42"],
    ])("%s", async (script, output) => {
      expect((await agent.bash(script)).stdout).toContain(output);
    });
  });
});
