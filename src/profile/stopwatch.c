/*
 * stopwatch OFFSET LIBRARY COMMAND...
 *     runs the command, with its output thrown away and its input from OFFSET on, and prints the
 *     seconds by the clock, the page faults, the status that wait gives, the peak memory in KiB,
 *     the seconds of CPU time and the most KiB of huge pages. LIBRARY is preloaded; if it is empty,
 *     the command gets no huge pages at all.
 * stopwatch
 *     prints glibc's version; whether a mapping gets huge pages if it asks for them, and if it does
 *     not; and the offset of the standard input.
 *
 * It is in C because Deno gives none of these figures for a child.
 */

#define _GNU_SOURCE
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* The kernel's own account of a process's huge pages. */
static long huge_kib(pid_t pid) {
  char line[200];
  long total = 0, kib;
  snprintf(line, sizeof line, "/proc/%d/smaps_rollup", pid);
  FILE *file = fopen(line, "re");
  if (!file) return 0;
  while (fgets(line, sizeof line, file))
    if (sscanf(line, "AnonHugePages: %ld", &kib) == 1 ||
        sscanf(line, "ShmemPmdMapped: %ld", &kib) == 1)
      total += kib;
  fclose(file);
  return total;
}

static int gets_huge_pages(int asks) {
  const long size = 16 << 20;
  char *bytes = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (bytes == MAP_FAILED) return 0;
  if (asks) madvise(bytes, size, MADV_HUGEPAGE);
  memset(bytes, 1, size);
  int has_some = huge_kib(getpid()) > 0;
  munmap(bytes, size);
  return has_some;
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

/* The most that the child has, or one that was started after it in our session. */
static long most_huge_kib(pid_t child) {
  long most = huge_kib(child);
  int newest = 0;
  FILE *file = fopen("/proc/loadavg", "re");
  if (file && fscanf(file, "%*s %*s %*s %*s %d", &newest) != 1) newest = 0;
  if (file) fclose(file);
  for (pid_t pid = child + 1, session = getsid(0); pid <= newest; pid++) {
    long kib = getsid(pid) == session ? huge_kib(pid) : 0;
    if (kib > most) most = kib;
  }
  return most;
}

/*
 * The account goes with the process, so it is read until the child ends: for a third of the time at
 * first, since a run may be over in milliseconds, and after a tenth of a second for a fiftieth.
 */
static long watch(pid_t child, const sigset_t *ended) {
  long most = 0;
  siginfo_t info = {0};
  double start = now();
  while (waitid(P_PID, child, &info, WEXITED | WNOHANG | WNOWAIT) == 0 && info.si_pid == 0) {
    double before = now();
    long kib = most_huge_kib(child);
    double age = before - start;
    double pause = (age < 0.1 ? 2 + 480 * age : 50) * (now() - before) + age / 50;
    if (kib > most) most = kib;
    sigtimedwait(ended, NULL, &(struct timespec){pause, 1e9 * (pause - (long)pause)});
  }
  return most;
}

static double seconds(struct timeval time) { return time.tv_sec + time.tv_usec / 1e6; }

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
  sigset_t ended;
  sigemptyset(&ended);
  sigaddset(&ended, SIGCHLD);
  sigprocmask(SIG_BLOCK, &ended, NULL);
  double start = now();
  pid_t child = fork();
  if (child == 0) {
    sigprocmask(SIG_UNBLOCK, &ended, NULL);
    dup2(null, 1);
    dup2(null, 2);
    execvp(argv[3], argv + 3);
    _exit(127);
  }
  if (child < 0) return 1;
  long huge = *argv[2] ? watch(child, &ended) : 0;
  if (wait4(child, &status, 0, &usage) < 0) return 1;
  double cpu = seconds(usage.ru_utime) + seconds(usage.ru_stime);
  return printf("%f %ld %d %ld %f %ld\n", now() - start, usage.ru_minflt, status, usage.ru_maxrss,
                cpu, huge) < 0;
}
