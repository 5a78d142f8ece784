// Renames a path from a mount namespace that has none of the mounts it started with. Prints the step that failed.
#define _GNU_SOURCE
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <sys/mount.h>
#include <sys/syscall.h>
#include <unistd.h>

static const char *rename_from_elsewhere(const char *name) {
  if (unshare(CLONE_NEWUSER | CLONE_NEWNS)) return "unshare";
  int here = open(".", O_RDONLY | O_DIRECTORY);
  if (mount("empty", "/bin", "tmpfs", 0, NULL) || chdir("/bin")) return "mount";
  if (syscall(SYS_pivot_root, ".", ".")) return "pivot_root";
  if (umount2(".", MNT_DETACH)) return "umount";
  return renameat(here, name, here, "moved") ? "rename" : "renamed";
}

int main(int count, char **words) {
  return count != 2 || puts(rename_from_elsewhere(words[1])) < 0;
}
