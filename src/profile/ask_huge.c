/*
 * A library to preload, which asks for huge pages where a program would itself call madvise: for its
 * globals, and for each private anonymous mapping. glibc's malloc does not come through here.
 */

#define _GNU_SOURCE
#include <link.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { HUGE_PAGE = 2 << 20, POPULATE_WRITE = 23 /* since Linux 5.14 */ };

static void ask(unsigned long start, size_t size) {
  if (size >= HUGE_PAGE) madvise((void *)(start & -getpagesize()), size, MADV_HUGEPAGE);
}

/* It calls the kernel directly, since to look up the real mmap may call an allocator that is here. */
void *mmap(void *wanted, size_t size, int protection, int flags, int descriptor, off_t offset) {
  int asks = (flags & (MAP_ANONYMOUS | MAP_SHARED | MAP_STACK)) == MAP_ANONYMOUS;
  /* It must ask before the pages are there, so it populates the mapping itself. */
  int populates = asks && protection & PROT_WRITE ? flags & MAP_POPULATE : 0;
  long start = syscall(SYS_mmap, wanted, size, protection, flags & ~populates, descriptor, offset);
  if (start == -1) return MAP_FAILED;
  if (asks) ask(start, size);
  if (populates && madvise((void *)start, size, POPULATE_WRITE) != 0)
    for (size_t i = 0; i < size; i += getpagesize()) ((volatile char *)start)[i] = 0;
  return (void *)start;
}

void *mmap64(void *, size_t, int, int, int, off64_t) __attribute__((alias("mmap")));

static int ask_for_file(struct dl_phdr_info *file, size_t size, void *unused) {
  for (int i = 0; i < file->dlpi_phnum; i++) {
    const ElfW(Phdr) *segment = &file->dlpi_phdr[i];
    if (segment->p_type == PT_LOAD && segment->p_flags & PF_W)
      ask(file->dlpi_addr + segment->p_vaddr, segment->p_memsz);
  }
  return 0;
}

__attribute__((constructor)) static void ask_for_globals(void) {
  dl_iterate_phdr(ask_for_file, NULL);
}
