// For LD_PRELOAD. It does what strace cannot: count across threads, and fail for a while.
//
//   KILL_AT_STEP=N     SIGKILL in place of the Nth sync, rename or unlink
//   BEFORE_STEP=CMD    a shell command to run before each of those
//   FAIL_SYNCS_IF=PATH every sync fails with EIO while PATH exists
//   FAIL_SYNCS=N       only the first N of them fail
//   THEN_READ_ONLY=1   once one has failed, nothing can be cut off a file
//   HANG_SYNCS_IF=PATH every sync waits while PATH exists
//   NO_SHARED_MMAP=1   a file cannot be mapped shared and writable, as on JFFS2
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static void step(void) {
  static atomic_int steps;
  const char *last = getenv("KILL_AT_STEP");
  if (last && ++steps >= atoi(last)) raise(SIGKILL);
  const char *command = getenv("BEFORE_STEP");
  if (command && system(command) != 0) abort();
}

/** Programs that it starts get a sound disk. */
__attribute__((constructor)) static void load(void) { unsetenv("LD_PRELOAD"); }

static int fail(int code) {
  errno = code;
  return -1;
}

static int exists(const char *variable) {
  const char *path = getenv(variable);
  return path && access(path, F_OK) == 0;
}

static atomic_int failures;

int fsync(int file) {
  step();
  while (file > 2 && exists("HANG_SYNCS_IF")) usleep(10000);
  const char *most = getenv("FAIL_SYNCS");
  if (!exists("FAIL_SYNCS_IF") || (++failures > atoi(most ? most : "0") && most)) return REAL(fsync)(file);
  return fail(EIO);
}

int ftruncate64(int file, off64_t length) {
  return failures && getenv("THEN_READ_ONLY") ? fail(EROFS) : REAL(ftruncate64)(file, length);
}

int fdatasync(int file) { return fsync(file); }

int rename(const char *from, const char *to) {
  step();
  return REAL(rename)(from, to);
}

int unlink(const char *path) {
  if (access(path, F_OK) == 0) step();
  return REAL(unlink)(path);
}

void *mmap64(void *at, size_t length, int access, int flags, int file, off64_t offset) {
  if (file >= 0 && (flags & MAP_SHARED) && (access & PROT_WRITE) && getenv("NO_SHARED_MMAP"))
    return (void *)(long)fail(EINVAL);
  return REAL(mmap64)(at, length, access, flags, file, offset);
}

void *mmap(void *at, size_t length, int access, int flags, int file, off_t offset) {
  return mmap64(at, length, access, flags, file, offset);
}
