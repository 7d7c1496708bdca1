/*
 * A library for `grade` to test: right, unless FAULT names one of its seeded faults. my_vm.h, which
 * the tests write, has that, the settings, and the names of one of the course's interfaces.
 */

#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include "my_vm.h"

#define PAGES ((uint32_t)((1ULL << 32) / PGSIZE))
#define FRAMES ((uint32_t)((MEMSIZE) / PGSIZE))
#define LEAF 1024
#define NUMBER(address) ((uint32_t)(uintptr_t)(address))

static char *ram, *frame_used, fault[32];
static uint32_t *root, tlb_page[TLB_ENTRIES], tlb_frame[TLB_ENTRIES], free_frames, lowest;
static double lookups, misses;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;

static int has(const char *name) { return fault[0] == name[0] && strcmp(fault, name) == 0; }
static void lock(void) { if (!has("threads")) pthread_mutex_lock(&mutex); } /* waits here */
static void unlock(void) { if (!has("threads")) pthread_mutex_unlock(&mutex); }

/* A FAULT that starts with a slash is a file with the name in it, so that one build serves all. */
__attribute__((constructor)) static void choose_fault(void) {
  FILE *file = FAULT[0] == '/' ? fopen(FAULT, "r") : NULL;
  if (!file || !fgets(fault, sizeof fault, file)) snprintf(fault, sizeof fault, "%s", FAULT);
}

/* Frame 0 is never given, so 0 can mean none. The root and room for the tables come first. */
static uint32_t take_frame(void) {
  while (lowest < FRAMES && frame_used[lowest]) lowest++;
  if (lowest == FRAMES) return FRAMES - 1;
  frame_used[lowest] = 1, free_frames--;
  return lowest;
}

void START(void) {
  ram = calloc(FRAMES, PGSIZE), frame_used = calloc(FRAMES, 1), free_frames = FRAMES;
  root = (uint32_t *)(ram + take_frame() * PGSIZE);
}

static uint32_t *entry(uint32_t page, int makes) {
  uint32_t *table = &root[page / LEAF];
  if (!*table && makes) memset(ram + (*table = take_frame()) * PGSIZE, 0, PGSIZE);
  return *table ? (uint32_t *)(ram + *table * PGSIZE) + page % LEAF : NULL;
}

static int is_mapped(uint32_t page) { return entry(page, 0) && *entry(page, 0); }

static char *translate(uint32_t address) {
  uint32_t page = address / PGSIZE, slot = page % TLB_ENTRIES, frame = tlb_frame[slot];
  lookups++;
  if (!frame || tlb_page[slot] != page) {
    if (!is_mapped(page)) return NULL;
    misses++, frame = *entry(has("tables") && page > LEAF ? page - LEAF : page, 0);
    if (!has("tlb")) tlb_page[slot] = page, tlb_frame[slot] = frame;
  }
  return ram + frame * PGSIZE + (has("offsets") ? address % 1024 : address % PGSIZE);
}

void *ALLOCATE(SIZE bytes) {
  if (has("flood")) for (;;) puts("\033[2Jflood");
  if (has("greed")) for (;;) memset(malloc(1 << 26), 1, 1 << 26);
  if (has("fork") && fork() == 0) for (setsid();;) fork();
  lock();
#ifndef THREE_SIZES
  if (!ram) START();
#endif
  uint32_t count = (bytes + PGSIZE - (has("distinct") ? 2 : 1)) / PGSIZE, first = FIRST_PAGE, run = 0;
  if (count == 0) count = 1;
  if (count + count / LEAF + 2 > free_frames && !has("full")) return unlock(), NULL;
  /* The seeded fault takes a run of free pages to go on past one that is in use. */
  for (uint32_t page = first; run < count; page++)
    if (!is_mapped(page) || (has("random") && run == 2 && !is_mapped(page + 1))) run++;
    else first = page + 1, run = 0;
  if (has("threads")) usleep(100);
  for (uint32_t page = first; page < first + count; page++) {
    uint32_t *at = entry(page, 1);
    *at = take_frame();
  }
  if (!has("hang")) unlock();
  return (void *)((uintptr_t)first * PGSIZE);
}

void RELEASE(ADDRESS address, SIZE bytes) {
  uint32_t first = NUMBER(address) / PGSIZE, end = first + (bytes + PGSIZE - 1) / PGSIZE, page;
  lock();
  for (page = first; page < end && is_mapped(page);) page++;
  if (page < end && has("bad-free")) frame_used[lowest = *entry(first + 1, 0)] = 0;
  if (page < end && has("strict")) exit(1);
  for (page = page < end ? end : first; page < end; page++) {
    uint32_t frame = *entry(page, 0);
    if (!has("reuse")) frame_used[frame] = 0, free_frames++;
    if (frame < lowest) lowest = frame;
    if (!has("stale") || page > first) tlb_frame[page % TLB_ENTRIES] = 0;
    *entry(page, 0) = 0;
  }
  unlock();
}

static int copy(uint32_t address, char *buffer, size_t size, int writes) {
  lock();
  for (size_t part; size > 0; address += part, buffer += part, size -= part) {
    char *place = translate(address);
    part = PGSIZE - address % PGSIZE < size && !has("pages") ? PGSIZE - address % PGSIZE : size;
    if (!place && has("strict")) exit(1);
    if (!place && !has("careless")) break;
    if (has("crash")) *(volatile char *)0 = 0; /* crashes here */
    memcpy(writes ? place : buffer, writes ? buffer : place, has("basic") ? 1 : part);
  }
  unlock();
  return size == 0 ? 0 : -1;
}

int PUT(ADDRESS address, void *from, SIZE size) { return copy(NUMBER(address), from, size, 1); }
void GET(ADDRESS address, void *into, SIZE size) { copy(NUMBER(address), into, size, 0); }

#ifdef THREE_SIZES
void MULTIPLY(ADDRESS a, ADDRESS b, ADDRESS c, SIZE l, SIZE m, SIZE n) {
#else
void MULTIPLY(ADDRESS a, ADDRESS b, SIZE n, ADDRESS c) {
  SIZE l = n, m = n;
#endif
  for (SIZE cell = 0; cell < l * n; cell++) {
    int sum = 0, x, y;
    if (has("matmul")) GET(c + 4 * cell, &sum, 4);
    for (SIZE k = 0; k < m; k++, sum += x * y) {
      GET(a + 4 * (cell / n * m + k), &x, 4);
      GET(b + 4 * (k * n + cell % n), &y, 4);
    }
    PUT(c + 4 * cell, &sum, 4);
  }
}

void print_TLB_missrate(void) { PRINT(misses / lookups); }
