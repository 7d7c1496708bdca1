/*
 * stopwatch OFFSET LIBRARY COMMAND...
 *     runs the command, with its output thrown away and its input from OFFSET on, and prints the
 *     seconds, the page faults, the status that wait gives and the peak memory in KiB. LIBRARY is
 *     preloaded; if it is empty, the command gets no huge pages at all.
 * stopwatch
 *     prints glibc's version; whether a mapping gets huge pages if it asks for them, and if it does
 *     not; and the offset of the standard input.
 *
 * A huge page shows as one page fault in place of hundreds, and Deno cannot count a child's.
 */

#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static int gets_huge_pages(int asks) {
  const long size = 16 << 20;
  struct rusage before, after;
  char *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) return 0;
  if (asks) madvise(bytes, size, MADV_HUGEPAGE);
  getrusage(RUSAGE_SELF, &before);
  memset(bytes, 1, size);
  getrusage(RUSAGE_SELF, &after);
  munmap(bytes, size);
  return after.ru_minflt - before.ru_minflt < size / getpagesize() / 2;
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

/* It goes by a name in /proc, since LD_PRELOAD cannot hold a path with a space or a colon. */
static void preload(const char *library) {
  const char *others = getenv("LD_PRELOAD");
  int descriptor = open(library, O_RDONLY | O_CLOEXEC);
  char *list;
  if (asprintf(&list, "/proc/%d/fd/%d %s", getpid(), descriptor, others ? others : "") > 0)
    setenv("LD_PRELOAD", list, 1);
}

int main(int argc, char **argv) {
  if (argc < 4) {
    char version[64] = "none 0";
#ifdef _CS_GNU_LIBC_VERSION
    confstr(_CS_GNU_LIBC_VERSION, version, sizeof version);
#endif
    int if_asked = gets_huge_pages(1);
    long offset = lseek(0, 0, SEEK_CUR);
    return printf("%s %d %d %ld\n", version, if_asked, gets_huge_pages(0), offset) < 0;
  }
  int status = 0;
  int null = open("/dev/null", O_RDWR | O_CLOEXEC);
  struct rusage usage;
  if (lseek(0, atol(argv[1]), SEEK_SET) < 0 || isatty(0)) dup2(null, 0);
  if (*argv[2]) preload(argv[2]);
  else prctl(PR_SET_THP_DISABLE, 1, 0, 0, 0);
  double start = now();
  pid_t child = fork();
  if (child == 0) {
    dup2(null, 1);
    dup2(null, 2);
    execvp(argv[3], argv + 3);
    _exit(127);
  }
  if (child < 0 || wait4(child, &status, 0, &usage) < 0) return 1;
  return printf("%f %ld %d %ld\n", now() - start, usage.ru_minflt, status, usage.ru_maxrss) < 0;
}
