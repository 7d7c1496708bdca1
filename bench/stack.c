/* A program that mostly uses its stack. Build it without optimisation. */
static int fibonacci(int n) { return n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2); }

int main(void) { return fibonacci(37) == 1; }
