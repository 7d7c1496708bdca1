/*
 * stopwatch COMMAND...   runs it, with its output thrown away and its input from the start, and
 *                        prints the seconds, the page faults and the status that wait gives.
 * stopwatch              prints glibc's version, and whether a mapping gets huge pages if it asks
 *                        for them, and if it does not.
 *
 * A huge page shows as one page fault in place of hundreds, and Deno cannot count a child's.
 */

#define _GNU_SOURCE
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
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

int main(int argc, char **argv) {
  if (argc == 1) {
    char version[64] = "none 0";
#ifdef _CS_GNU_LIBC_VERSION
    confstr(_CS_GNU_LIBC_VERSION, version, sizeof version);
#endif
    int if_asked = gets_huge_pages(1);
    return printf("%s %d %d\n", version, if_asked, gets_huge_pages(0)) < 0;
  }
  int status = 0, null = open("/dev/null", O_RDWR | O_CLOEXEC);
  struct rusage usage;
  if (lseek(0, 0, SEEK_SET) < 0 || isatty(0)) dup2(null, 0);
  double start = now();
  pid_t child = fork();
  if (child == 0) {
    dup2(null, 1), dup2(null, 2);
    execvp(argv[1], argv + 1);
    _exit(127);
  }
  if (child < 0 || wait4(child, &status, 0, &usage) < 0) return 1;
  return printf("%f %ld %d\n", now() - start, usage.ru_minflt, status) < 0;
}
