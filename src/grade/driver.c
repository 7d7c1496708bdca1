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

enum { MALLOC, FREE, BAD_FREE, WRITE, BAD_WRITE, READ, BAD_READ, MATMUL, SWEEP, RATE };
enum { MUST_GIVE, MAY_REFUSE, MUST_REFUSE };
/* Each byte of data has a kind. A tinted one has its thread's and round's number added. */
enum { UNKNOWN, PLAIN, TINTED };
enum {
  LOADING, RUNNING, DONE, WRONG, OVERRUN, STALE, OVERLAP, REFUSED, GRANTED, RESULT,
  CRASH, WAITS, SPINS, EXIT, GREEDY, NO_THREAD
};
enum { BLOCKS = 8, THREADS = 50, FRAMES = 24, GUARD = 8, SLACK = 1 << 18 };

/* For a matmul `block` is the answer's and `size` the side. For a sweep `size` counts pages. */
struct step {
  uint32_t op, block, offset, size, leeway, checks_result, left, right, passes, stride, repeats, data;
};
static const struct plan {
  uint32_t count, threads, takes_turns, starts_alone, largest, page, memory_kib;
  uint32_t rounds_ms, idle_ms, spin_ms, first_spin_ms, most_kib;
  struct step steps[];
} *plan;
/* What is known of an ending. `code` is a signal, an exit status or the result of a put. */
struct details { uint64_t address, other, byte, tint, code, got[2]; };
static volatile struct {
  uint64_t ending, step;
  /* The mallocs that succeeded, their lowest and highest address, and the bytes beside the RAM. */
  uint64_t granted, lowest, highest, records;
  struct details details;
  uint64_t stack[FRAMES];
} *report;

static struct worker {
  pthread_t id;
  volatile int step, is_calling;
  unsigned random;
  struct block { word address, size; int is_live, is_refused; } blocks[BLOCKS];
} workers[THREADS];
static __thread struct worker *self;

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

/* Counts what the library takes beside its RAM. A pause here lets others into a set-up too. */
static void note_allocation(size_t size) {
  if (!self) return;
  if (size / 1024 < plan->memory_kib / 2) report->records += size;
  if (is_racing() && progress == 0) usleep(200);
}

void *__wrap_malloc(size_t size) {
  note_allocation(size);
  return __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size) {
  note_allocation(count * size);
  return __real_calloc(count, size);
}

void *__wrap_mmap(void *at, size_t size, int protection, int flags, int file, off_t offset) {
  note_allocation(size);
  return __real_mmap(at, size, protection, flags, file, offset);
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
  /* Some of the C library cannot be unwound. Then all that is known is which function was called. */
  void *callees[] = {ALLOCATE, RELEASE, RELEASE, PUT, PUT, GET, GET, MULTIPLY, GET, PRINT_RATE};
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

static void take(const struct step *step, uint8_t *buffer, int tint) {
  struct block *block = &self->blocks[step->block];
  word address = block->address + step->offset, size = step->size;
  if (block->is_refused && step->op != MALLOC) return;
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

/* Not ru_maxrss, in which Linux carries the peak of the parent over into the child. */
static uint64_t resident_kib(void) {
  char text[100] = "";
  unsigned long pages = 0;
  int file = open("/proc/self/statm", O_RDONLY);
  if (read(file, text, sizeof text - 1) > 0) sscanf(text, "%*u %lu", &pages);
  close(file);
  return (uint64_t)pages * (sysconf(_SC_PAGESIZE) / 1024);
}

/*
 * A hang is a time in which no step ends. The library WAITS if it uses no processor time, and SPINS
 * if it uses much. A set-up that is slow but still touches new memory does neither.
 */
static int await_hang(void) {
  unsigned seen = ~progress;
  long used_at_progress = 0, used = 0, faults = 0, idle = 0;
  for (;; usleep(10000)) {
    struct rusage usage;
    long now = milliseconds(CLOCK_PROCESS_CPUTIME_ID) - milliseconds(CLOCK_THREAD_CPUTIME_ID);
    getrusage(RUSAGE_SELF, &usage);
    if (resident_kib() > plan->most_kib) end(GREEDY, (struct details){0});
    idle += 10;
    if (seen != progress || usage.ru_minflt > faults) {
      seen = progress;
      faults = usage.ru_minflt;
      used_at_progress = now;
      idle = 0;
    }
    if (now > used + 1) {
      used = now;
      idle = 0;
    }
    if (idle >= (long)plan->idle_ms) return WAITS;
    if (now - used_at_progress > (long)(seen ? plan->spin_ms : plan->first_spin_ms)) return SPINS;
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
}

int main(int argc, char **argv) {
  extern char __data_start, _end;
  const int caught[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP, SIGUSR1};
  struct sigaction action = {.sa_handler = on_signal, .sa_flags = SA_ONSTACK};
  void *frame;
  if (argc != 4) return 2;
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
