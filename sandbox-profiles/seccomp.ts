/** The kernel's numbers for one architecture: its AUDIT_ARCH value, and the calls that the filter looks at. */
const ARCHITECTURES = {
  x64: {
    audit: 0xc000003e,
    socket: 41,
    ioctl: 16,
    unshare: 272,
    pivot_root: 155,
    denied: { add_key: 248, request_key: 249, keyctl: 250, bpf: 321, userfaultfd: 323 },
  },
  arm64: {
    audit: 0xc00000b7,
    socket: 198,
    ioctl: 29,
    unshare: 97,
    pivot_root: 41,
    denied: { add_key: 217, request_key: 218, keyctl: 219, bpf: 280, userfaultfd: 282 },
  },
};

/** The same everywhere. A ring's operations pass no filter, and one of them creates sockets. */
const IO_URING = { io_uring_setup: 425, io_uring_enter: 426, io_uring_register: 427 };
/** No network namespace confines it, and under WSL 2 and other VMs it leads to the host. */
const AF_VSOCK = 40;
/** Two ways to type into a terminal, and the way to a userfaultfd that skips its system call. */
const DENIED_IOCTLS = { TIOCSTI: 0x5412, TIOCLINUX: 0x541c, USERFAULTFD_IOC_NEW: 0xaa00 };
/**
 * From Linux 7, these can make a mount namespace that lacks the caller's mounts. So can a flag of `unshare`, and
 * clone3's flags are out of a filter's sight. Programs that find them missing use the older calls.
 */
const NEW_MOUNT_CALLS = { open_tree: 428, fsmount: 432, clone3: 435, open_tree_attr: 467 };
const UNSHARE_EMPTY_MNTNS = 0x100000;
/** x32 calls arrive as x64's, with this bit set in their number. No other call is numbered as high. */
const X32_BIT = 0x40000000;

/**
 * Offsets in `struct seccomp_data`. Those of the arguments are of their low halves: the kernel reads both as 32 bits,
 * so a comparison of all 64 could be dodged.
 */
const FIELD = { number: 0, architecture: 4, firstArgument: 16, secondArgument: 24 };
const VERDICT = { allow: 0x7fff0000, eperm: 0x00050001, enosys: 0x00050026, kill: 0x80000000 };
const OP = { load: 0x20, jumpIfEqual: 0x15, jumpIfAtLeast: 0x35, jumpIfAnyBit: 0x45, finish: 0x06 };

type Instruction = [op: number, skipIfTrue: number, skipIfFalse: number, operand: number];

/**
 * The classic BPF program for bwrap's --seccomp, or nothing for an architecture that has none.
 * A mount keeps its path from being renamed only for a process whose namespace has that mount. So unless `mayNest` is
 * set, no process can get a namespace without the sandbox's mounts.
 */
export function seccompFilter(architecture: string, { mayNest = false } = {}): Buffer | undefined {
  if (architecture !== "x64" && architecture !== "arm64") return undefined;
  const { audit, socket, ioctl, unshare, pivot_root, denied } = ARCHITECTURES[architecture];
  const keepMounts = [
    ...when(OP.jumpIfEqual, pivot_root, [finish(VERDICT.eperm)]),
    ...Object.values(NEW_MOUNT_CALLS).flatMap((call) => when(OP.jumpIfEqual, call, [finish(VERDICT.enosys)])),
    ...when(OP.jumpIfEqual, unshare, [
      load(FIELD.firstArgument),
      ...when(OP.jumpIfAnyBit, UNSHARE_EMPTY_MNTNS, [finish(VERDICT.eperm)]),
      finish(VERDICT.allow),
    ]),
  ];
  return assemble([
    load(FIELD.architecture),
    ...when(OP.jumpIfEqual, audit, [
      load(FIELD.number),
      ...when(OP.jumpIfAtLeast, X32_BIT, [finish(VERDICT.enosys)]),
      ...when(OP.jumpIfEqual, ioctl, [load(FIELD.secondArgument), ...allowAllBut(Object.values(DENIED_IOCTLS))]),
      ...when(OP.jumpIfEqual, socket, [load(FIELD.firstArgument), ...allowAllBut([AF_VSOCK])]),
      ...(mayNest ? [] : keepMounts),
      ...allowAllBut(Object.values({ ...denied, ...IO_URING })),
    ]),
    // Given errors instead, a foreign program could not even exit.
    finish(VERDICT.kill),
  ]);
}

function allowAllBut(values: number[]): Instruction[] {
  return [...values.flatMap((value) => when(OP.jumpIfEqual, value, [finish(VERDICT.eperm)])), finish(VERDICT.allow)];
}

function when(comparison: number, operand: number, body: Instruction[]): Instruction[] {
  return [[comparison, 0, body.length, operand], ...body];
}

function load(offset: number): Instruction {
  return [OP.load, 0, 0, offset];
}

function finish(verdict: number): Instruction {
  return [OP.finish, 0, 0, verdict];
}

/** An array of `struct sock_filter`. Both architectures are little-endian. */
function assemble(program: Instruction[]): Buffer {
  const bytes = Buffer.alloc(program.length * 8);
  for (const [index, [op, skipIfTrue, skipIfFalse, operand]] of program.entries()) {
    bytes.writeUInt16LE(op, index * 8);
    bytes.writeUInt8(skipIfTrue, index * 8 + 2);
    bytes.writeUInt8(skipIfFalse, index * 8 + 3);
    bytes.writeUInt32LE(operand, index * 8 + 4);
  }
  return bytes;
}
