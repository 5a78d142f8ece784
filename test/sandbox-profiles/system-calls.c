// Makes the one call that its argument names, and prints "ok" or the error's name. It connects nowhere.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define HIGH_BITS (1UL << 32)
#define IS(name) (strcmp(call, name) == 0)

// A new terminal that is this process's own, so that what is typed reaches nobody.
static int own_terminal(void) {
  int master = posix_openpt(O_RDWR | O_NOCTTY);
  unlockpt(master);
  setsid();
  return open(ptsname(master), O_RDWR);
}

static long make(const char *call) {
  char zeros[128] = {0};
  if (IS("vsock")) return syscall(SYS_socket, AF_VSOCK, SOCK_STREAM, 0);
  if (IS("vsock-high-bits")) return syscall(SYS_socket, HIGH_BITS | AF_VSOCK, SOCK_STREAM, 0);
  if (IS("io_uring_setup")) return syscall(SYS_io_uring_setup, 1, zeros);
  if (IS("io_uring_enter")) return syscall(SYS_io_uring_enter, -1, 0, 0, 0, 0, 0);
  if (IS("io_uring_register")) return syscall(SYS_io_uring_register, -1, 0, 0, 0);
  // -1 is the thread's own key ring, which ends with it.
  if (IS("add_key")) return syscall(SYS_add_key, "user", "test", "x", 1, -1);
  if (IS("request_key")) return syscall(SYS_request_key, "user", "absent", NULL, 0);
  if (IS("keyctl")) return syscall(SYS_keyctl, 0, -1, 1);
  if (IS("bpf")) return syscall(SYS_bpf, 9999, zeros, 8);
  if (IS("userfaultfd")) return syscall(SYS_userfaultfd, 1);
  if (IS("userfaultfd-ioctl")) return ioctl(own_terminal(), 0xaa00, 0);
  if (IS("TIOCSTI")) return ioctl(own_terminal(), TIOCSTI, "x");
  if (IS("TIOCSTI-high-bits")) return syscall(SYS_ioctl, own_terminal(), HIGH_BITS | TIOCSTI, "x");
  if (IS("TIOCLINUX")) return ioctl(own_terminal(), TIOCLINUX, zeros);
  if (IS("inet")) return socket(AF_INET, SOCK_STREAM, 0);
  if (IS("window-size")) return ioctl(own_terminal(), TIOCGWINSZ, zeros);
#ifdef __x86_64__
  if (IS("32-bit")) {
    long pid;
    __asm__ volatile("int $0x80" : "=a"(pid) : "a"(20) : "r8", "r9", "r10", "r11", "memory");
    return pid;
  }
#endif
  abort();
}

int main(int count, char **words) {
  // A group's leader cannot start a session.
  if (fork() == 0) {
    puts(make(words[1]) < 0 ? strerrorname_np(errno) : "ok");
    fflush(stdout);
    _exit(0);
  }
  int status;
  wait(&status);
  if (WIFSIGNALED(status)) printf("SIG%s\n", sigabbrev_np(WTERMSIG(status)));
}
