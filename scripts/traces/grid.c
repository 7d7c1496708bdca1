/*
 * The program behind grid.lackey.gz. It goes over a 512 KiB grid by rows, by columns and at
 * random. It has no C library, so its trace is small and the same on every run:
 *
 *     gcc -O1 -static -nostdlib -o grid grid.c
 *     valgrind --tool=lackey --trace-mem=yes --log-fd=1 ./grid | gzip -9n > grid.lackey.gz
 */

enum { ROWS = 128, COLUMNS = 1024, STEP = 32 };
static volatile int grid[ROWS][COLUMNS];

void _start(void) {
  for (int row = 0; row < ROWS; row++)
    for (int column = 0; column < COLUMNS; column += STEP) grid[row][column] = row;

  for (int column = 0; column < COLUMNS; column += STEP)
    for (int row = 0; row < ROWS; row++) grid[row][column] += 1;

  unsigned seed = 1;
  for (int i = 0; i < 4096; i++) {
    seed = seed * 1664525 + 1013904223;
    /* The product of two random numbers favours the low rows. */
    (void)grid[(seed >> 25) * (seed >> 18 & 127) / ROWS][0];
  }

  /* exit(0) on x86-64 Linux */
  __asm__ volatile("syscall" : : "a"(60), "D"(0));
}
