/*
 * Carries out a list of steps on a student's library, and stops at the first that goes wrong.
 *
 *     driver PLAN REPORT RATE
 *
 * PLAN has the steps and the bytes that each must give, as driver.ts writes them. REPORT is mapped,
 * so that it tells how far the steps got however the process ends. RATE gets what the library
 * prints about its TLB. The steps run in threads, while the main thread watches for a hang.
 *
 * ALLOCATE, RELEASE, PUT and GET are the library's names, and so are MULTIPLY, PRINT_RATE and START
 * where it has them. Addresses and sizes go as words, whichever types it gives them.
 */

#define _GNU_SOURCE
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

typedef unsigned long word;
word ALLOCATE(word size);
void RELEASE(word address, word size);
/* The result is looked at only if the library has one. */
int PUT(word address, void *from, word size);
void GET(word address, void *into, word size);
void MULTIPLY(word, word, word, word, word, word) __attribute__((weak));
void PRINT_RATE(void) __attribute__((weak));
void START(void) __attribute__((weak));

enum {
  MALLOC, FREE, BAD_FREE, WRITE, BAD_WRITE, READ, BAD_READ, MATMUL, SWEEP, RATE,
  MALLOC_MANY, READ_MANY, FREE_MANY
};
enum { MUST_GIVE, MAY_REFUSE, MUST_REFUSE };
/* Each byte of data has a kind. A tinted one has its thread's and round's number added. */
enum { UNKNOWN, PLAIN, TINTED };
enum {
  LOADING, RUNNING, DONE, WRONG, OVERRUN, STALE, OVERLAP, REFUSED, GRANTED, RESULT,
  CRASH, WAITS, SPINS, EXIT, GREEDY, NO_THREAD, SLOW, MEMBER_LOST
};
enum { BLOCKS = 8, THREADS = 50, FRAMES = 24, GUARD = 8, STAMP = 64, SLACK = 1 << 18 };
enum { TICK_MS = 10, LOADING_SECONDS = 10 };

/* For a matmul `block` is the answer's and `size` the side. For a sweep `size` counts pages. */
struct step {
  uint32_t op, block, offset, size, leeway, checks_result, left, right;
  uint32_t passes, stride, repeats, data, count, skips, sure;
};
static const struct plan {
  uint32_t count, threads, takes_turns, starts_alone, largest, page, memory_kib;
  uint32_t rounds_ms, idle_ms, spin_ms, first_spin_ms, run_ms, most_kib;
  struct step steps[];
} *plan;
/* What is known of an ending. `code` is a signal, an exit status or the result of a put. */
struct details { uint64_t address, other, byte, tint, code, got[2]; };
static volatile struct {
  uint64_t ending, step;
  /* The mallocs that succeeded, their lowest and highest address, and the bytes beside the RAM. */
  uint64_t granted, lowest, highest, records;
  /* Whether the library took its RAM from the heap, and what `await_hang` has charged it. */
  uint64_t has_heap_ram, spent_ms;
  struct details details;
  uint64_t stack[FRAMES];
} *report;

static struct worker {
  pthread_t id;
  volatile int task, step, is_calling;
  unsigned random;
  struct block { word address, size; int is_live, is_refused; } blocks[BLOCKS + 1];
} workers[THREADS];
static __thread struct worker *self;
/* The address of each member of the crowd, or 0, and how many there are. */
static word *members, member_count;

static pthread_mutex_t blocks_lock = PTHREAD_MUTEX_INITIALIZER, turn = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t ready;
static const char *rate_path;
static int has_ended, finished, mallocs, gives_zero, has_refused, hang_ending;
static volatile unsigned progress;

/* A library has no use for a process of its own, and could not be kept from making thousands. */
pid_t fork(void) { errno = EAGAIN; return -1; }
pid_t vfork(void) { return fork(); }

static long milliseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec % 1000000 * 1000 + now.tv_nsec / 1000000;
}

/* ---- The linker sends these calls here first: see WRAPPED in build.ts ---- */

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset);
int __real_pthread_mutex_unlock(pthread_mutex_t *mutex);

static int is_racing(void) { return self && plan->threads > 1 && !plan->takes_turns; }

/*
 * Counts what the library takes beside its RAM, and returns the room for a fence if this is its
 * RAM. A pause here lets others into a set-up too.
 */
static size_t note_allocation(size_t size) {
  if (!self) return 0;
  int is_ram = size / 1024 >= plan->memory_kib / 2;
  if (is_ram) report->has_heap_ram = 1;
  else report->records += size;
  if (is_racing() && progress == 0) usleep(200);
  return size / 1024 == plan->memory_kib ? 64 * plan->page : 0;
}

/* With a fence after the RAM, a frame beyond its end is a crash, whatever else would lie there. */
static void *fenced(void *start, size_t size, size_t room) {
  word page = getpagesize(), end = ((word)start + size + page - 1) & -page;
  if (room && start && start != MAP_FAILED) mprotect((void *)end, room - page, PROT_NONE);
  return start;
}

void *__wrap_malloc(size_t size) {
  size_t room = note_allocation(size);
  return fenced(__real_malloc(size + room), size, room);
}

void *__wrap_calloc(size_t count, size_t size) {
  size_t room = note_allocation(count * size);
  if (!room) return __real_calloc(count, size);
  return fenced(__real_calloc(1, count * size + room), count * size, room);
}

void *__wrap_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
  size_t room = note_allocation(size);
  if (at) room = 0;
  return fenced(__real_mmap(at, size + room, protection, flags, file, offset), size, room);
}

/* What is done between two critical sections is most often the race, so others get to run there. */
int __wrap_pthread_mutex_unlock(pthread_mutex_t *mutex) {
  int result = __real_pthread_mutex_unlock(mutex);
  if (is_racing() && rand_r(&self->random) % 8 == 0) sched_yield();
  return result;
}

/* ---- The steps ---- */

/* Writes the report and ends the process. Only the first thread to get here does so. */
static void end(int ending, struct details details) {
  void *stack[FRAMES];
  while (__sync_lock_test_and_set(&has_ended, 1)) pause();
  if (self) report->step = self->step;
  report->details = details;
  report->ending = ending;
  for (int i = backtrace(stack, FRAMES); i-- > 0;) report->stack[i] = (word)stack[i];
  /*
   * Some of the C library cannot be unwound. Then all that is known is which function was called.
   */
  void *callees[] = {
    ALLOCATE, RELEASE, RELEASE, PUT, PUT, GET, GET, MULTIPLY, GET, PRINT_RATE,
    ALLOCATE, GET, RELEASE
  };
  report->stack[FRAMES - 1] = (word)callees[plan->steps[report->step % plan->count].op] + 1;
  _exit(0);
}

static void on_signal(int number) {
  end(number == SIGUSR1 ? hang_ending : CRASH, (struct details){.code = number});
}

static void on_library_exit(int status, void *unused) {
  end(EXIT, (struct details){.code = (uint32_t)status});
}

static struct block *overlapping(word address, word size) {
  for (unsigned t = 0; t < plan->threads; t++)
    for (struct block *b = workers[t].blocks; b < workers[t].blocks + BLOCKS; b++)
      if (b->is_live && (address - b->address < b->size || b->address - address < size)) return b;
  return NULL;
}

/* A step is illegal only if its last page is in no allocation, wherever the library put those. */
static int is_illegal(word address, word size) {
  return !overlapping((address + size - 1) & -(word)plan->page, plan->page);
}

/* NULL is an address like any other for a library that gives it first, while it is not in use. */
static void allocate(struct block *block, word size, int leeway) {
  word address = ALLOCATE(size);
  pthread_mutex_lock(&blocks_lock);
  if (mallocs++ == 0) gives_zero = address == 0 || plan->threads > 1;
  int is_null = address == 0 && (!gives_zero || overlapping(0, 1));
  int is_refused = is_null || (uint32_t)address == UINT32_MAX;
  *block = (struct block){.address = address, .size = size, .is_refused = is_refused};
  struct block *other = is_refused ? NULL : overlapping(address, size);
  struct details details = {.address = address, .other = other ? other->address : 0};
  if (other) end(OVERLAP, details);
  if (is_refused && leeway == MUST_GIVE) end(REFUSED, details);
  if (!is_refused && leeway == MUST_REFUSE && !has_refused) end(GRANTED, details);
  has_refused |= is_refused;
  block->is_live = !is_refused;
  if (!is_refused) {
    if (report->granted == 0 || address < report->lowest) report->lowest = address;
    if (address > report->highest) report->highest = address;
    report->granted++;
  }
  pthread_mutex_unlock(&blocks_lock);
}

static void put(const struct step *step, word address, uint8_t *buffer, int tint) {
  const uint8_t *bytes = (const uint8_t *)plan + step->data, *kinds = bytes + step->size;
  for (word i = 0; i < step->size; i++) buffer[i] = bytes[i] + (kinds[i] == TINTED ? tint : 0);
  memset(buffer + step->size, '#', GUARD);
  int result = PUT(address, buffer, step->size);
  if (step->checks_result && result != (step->op == WRITE ? 0 : -1))
    end(RESULT, (struct details){.code = (uint32_t)result});
}

static void get(const struct step *step, word address, uint8_t *buffer, int tint) {
  const uint8_t *bytes = (const uint8_t *)plan + step->data, *kinds = bytes + step->size;
  unsigned i, known = 0;
  memset(buffer, 0, step->size + GUARD);
  GET(address, buffer, step->size);
  for (i = 0; i < step->size; i++) {
    if (kinds[i] == UNKNOWN) continue;
    if (buffer[i] != (uint8_t)(bytes[i] + (kinds[i] == TINTED ? tint : 0))) break;
    known++;
  }
  struct details details = {.byte = i, .tint = tint};
  if (step->op == BAD_READ) {
    memcpy(details.got, buffer, sizeof details.got);
    if (i == step->size && known > 0) end(STALE, details);
    return;
  }
  memcpy(details.got, buffer + i - i % 4, sizeof details.got);
  if (i < step->size) end(WRONG, details);
  for (; i < step->size + GUARD; i++)
    if (buffer[i]) end(OVERRUN, details);
}

static void multiply(const struct step *step, word answer) {
  word left = self->blocks[step->left].address + step->offset;
  word right = self->blocks[step->right].address + step->offset;
#ifdef THREE_SIZES
  MULTIPLY(left, right, answer, step->size, step->size, step->size);
#else
  MULTIPLY(left, right, step->size, answer, 0, 0);
#endif
}

static void sweep(const struct step *step, word address, uint8_t *buffer) {
  for (word pass = 0; pass < step->passes; pass++)
    for (word i = 0; i < step->size * step->repeats; i++, progress++)
      GET(address + i / step->repeats * step->stride * plan->page + pass % 1000 * 4, buffer, 1);
}

/* No two members hold the same bytes, and none of those is 0. */
static void stamp(uint8_t *bytes, word member) {
  for (int i = 0; i < STAMP; i++) bytes[i] = 'a' + (member >> i % 8 * 4 & 15);
}

/*
 * A block is allocated before the crowd, so here NULL is always a refusal. The first ends the step.
 */
static void take_many(const struct step *step, uint8_t *buffer) {
  word size = step->size < STAMP ? step->size : STAMP;
  uint8_t due[STAMP];
  if (!members) members = __real_calloc(step->count, sizeof *members);
  for (word i = 0; i < step->count; i++, progress++) {
    if (step->skips && i % step->skips == 0) continue;
    stamp(due, i);
    if (step->op == MALLOC_MANY) {
      word address = ALLOCATE(step->size);
      if (address == 0 || (uint32_t)address == UINT32_MAX) {
        if (member_count < step->sure) end(REFUSED, (struct details){.address = address});
        return;
      }
      members[i] = address;
      member_count++;
      PUT(address, memcpy(buffer, due, size), size);
    } else if (members[i] && step->op == READ_MANY) {
      GET(members[i], memset(buffer, 0, size), size);
      if (memcmp(buffer, due, size)) end(MEMBER_LOST, (struct details){.code = i});
    } else if (members[i]) {
      RELEASE(members[i], step->size);
      members[i] = 0;
      member_count--;
    }
  }
}

static void take(const struct step *step, uint8_t *buffer, int tint) {
  struct block *block = &self->blocks[step->block];
  word address = block->address + step->offset, size = step->size;
  if (block->is_refused && step->op != MALLOC && step->op < MALLOC_MANY) return;
  int is_bad = step->op == BAD_FREE || step->op == BAD_WRITE || step->op == BAD_READ;
  if (is_bad && !is_illegal(address, size)) return;
  switch (step->op) {
  case MALLOC: allocate(block, size, step->leeway); break;
  case FREE:
    pthread_mutex_lock(&blocks_lock);
    block->is_live = 0;
    pthread_mutex_unlock(&blocks_lock);
    RELEASE(address, size);
    break;
  case BAD_FREE: RELEASE(address, size); break;
  case WRITE:
  case BAD_WRITE: put(step, address, buffer, tint); break;
  case READ:
  case BAD_READ: get(step, address, buffer, tint); break;
  case MATMUL: multiply(step, address); break;
  case SWEEP: sweep(step, address, buffer); break;
  case MALLOC_MANY:
  case READ_MANY:
  case FREE_MANY: take_many(step, buffer); break;
  case RATE:
    fflush(NULL);
    dup2(open(rate_path, O_WRONLY | O_CREAT | O_TRUNC, 0600), 1);
    dup2(1, 2);
    PRINT_RATE();
    fflush(NULL);
  }
}

static void *work(void *worker) {
  stack_t spare = {.ss_sp = malloc(1 << 16), .ss_size = 1 << 16};
  uint8_t *buffer = malloc(plan->largest + SLACK);
  if (!spare.ss_sp || !buffer) end(NO_THREAD, (struct details){0});
  sigaltstack(&spare, NULL);
  self = worker;
  self->task = syscall(SYS_gettid);
  int tint = self - workers;
  self->random = tint;
#ifdef THREE_SIZES
  self->is_calling = self == workers;
  if (self == workers && START) START();
#endif
  if (self == workers && plan->starts_alone) ALLOCATE(1);
  pthread_barrier_wait(&ready);
  self->is_calling = 1;
  long last_round = milliseconds(CLOCK_MONOTONIC) + plan->rounds_ms;
  do {
    for (self->step = 0; self->step < (int)plan->count; self->step++, progress++) {
      if (self == workers && !has_ended) report->step = self->step;
      if (plan->takes_turns) pthread_mutex_lock(&turn);
      take(&plan->steps[self->step], buffer, tint);
      if (plan->takes_turns) pthread_mutex_unlock(&turn);
    }
    tint += THREADS;
  } while (milliseconds(CLOCK_MONOTONIC) < last_round);
  self->is_calling = 0;
  if (__sync_add_and_fetch(&finished, 1) == (int)plan->threads) end(DONE, (struct details){0});
  return NULL;
}

/* ---- The main thread ---- */

static char *read_text(const char *path, char text[100]) {
  int file = open(path, O_RDONLY);
  ssize_t length = read(file, text, 99);
  close(file);
  text[length > 0 ? length : 0] = 0;
  return text;
}

/* Not ru_maxrss, in which Linux carries the peak of the parent over into the child. */
static uint64_t resident_kib(void) {
  char text[100];
  unsigned long pages = 0;
  sscanf(read_text("/proc/self/statm", text), "%*u %lu", &pages);
  return (uint64_t)pages * (sysconf(_SC_PAGESIZE) / 1024);
}

/* A thread that waits for a processor or for the disk is held up by the host, and is not asleep. */
static int all_are_asleep(void) {
  for (unsigned t = 0; t < plan->threads; t++) {
    char path[50], text[100];
    if (!workers[t].task) return 0;
    snprintf(path, sizeof path, "/proc/self/task/%d/stat", workers[t].task);
    const char *state = strrchr(read_text(path, text), ')');
    if (state && (state[2] == 'R' || state[2] == 'D')) return 0;
  }
  return 1;
}

/*
 * The library is charged the processor time that it got and the time for which it slept, so a busy
 * host costs it nothing. A hang is a time in which no step ends: it WAITS if it slept through that,
 * and SPINS if it ran. A set-up that is slow but still touches new memory does neither.
 */
static int await_hang(void) {
  long cores = sysconf(_SC_NPROCESSORS_ONLN);
  long at_once = cores < plan->threads ? cores : plan->threads;
  long slept = 0, slept_at_progress = 0, used_at_progress = 0, faults = 0, set_up = 0;
  unsigned seen = ~progress;
  for (;; usleep(1000 * TICK_MS)) {
    struct rusage usage;
    long used = milliseconds(CLOCK_PROCESS_CPUTIME_ID) - milliseconds(CLOCK_THREAD_CPUTIME_ID);
    if (all_are_asleep()) slept += TICK_MS;
    report->spent_ms = (used > 0 ? used / at_once : 0) + slept;
    getrusage(RUSAGE_SELF, &usage);
    if (resident_kib() > plan->most_kib) end(GREEDY, (struct details){0});
    if (seen != progress || usage.ru_minflt > faults) {
      seen = progress;
      faults = usage.ru_minflt;
      used_at_progress = used;
      slept_at_progress = slept;
    }
    if (slept - slept_at_progress >= (long)plan->idle_ms) return WAITS;
    if (used - used_at_progress > (long)(seen ? plan->spin_ms : plan->first_spin_ms)) return SPINS;
    if (progress == 0 && report->spent_ms < plan->first_spin_ms) set_up = report->spent_ms;
    if (report->spent_ms - set_up > plan->run_ms) end(SLOW, (struct details){0});
  }
}

/* The signal makes a thread that is stuck report its own stack. */
static void report_hang(int ending) {
  struct worker *stuck = workers;
  while (!stuck->is_calling && stuck < workers + plan->threads - 1) stuck++;
  hang_ending = ending;
  pthread_kill(stuck->id, SIGUSR1);
  sleep(1);
  self = stuck;
  end(ending, (struct details){0});
}

static void *map(const char *path, int protection) {
  int file = open(path, O_RDWR);
  void *bytes = mmap(NULL, lseek(file, 0, SEEK_END), protection, MAP_SHARED, file, 0);
  if (bytes == MAP_FAILED) _exit(2);
  close(file);
  return bytes;
}

/*
 * This runs before any code of the library's. Without address randomisation, a stray pointer does
 * the same in every run. In a group of its own, whatever the library starts can be ended with us.
 */
__attribute__((constructor(101))) static void prepare(int argc, char **argv) {
  int persona = personality(0xffffffff);
  int is_random = persona != -1 && !(persona & ADDR_NO_RANDOMIZE);
  if (is_random && personality(persona | ADDR_NO_RANDOMIZE) != -1) execv("/proc/self/exe", argv);
  setsid();
  alarm(LOADING_SECONDS); /* Nothing else watches for a hang before main. */
}

int main(int argc, char **argv) {
  extern char __data_start, _end;
  const int caught[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGUSR1};
  struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
  void *frame;
  if (argc != 4) return 2;
  alarm(0);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
  setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 20, 1 << 20});
  signal(SIGXFSZ, SIG_IGN);
  plan = map(argv[1], PROT_READ);
  report = map(argv[2], PROT_READ | PROT_WRITE);
  report->ending = RUNNING;
  /* The remainder leaves out a RAM that is itself a global. */
  report->records = (uint64_t)(&_end - &__data_start) % (1024ULL * plan->memory_kib);
  rate_path = argv[3];
  backtrace(&frame, 1); /* The first call loads the unwinder, which a signal handler must not. */
  for (unsigned i = 0; i < sizeof caught / sizeof *caught; i++) sigaction(caught[i], &action, NULL);
  on_exit(on_library_exit, NULL);
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, 8 << 20);
  pthread_barrier_init(&ready, NULL, plan->threads);
  for (unsigned t = 0; t < plan->threads; t++)
    if (pthread_create(&workers[t].id, &attributes, work, &workers[t]))
      end(NO_THREAD, (struct details){0});
  report_hang(await_hang());
}
