/** Loads the test files that are its arguments, so that they share one isolate. */

for (const file of Deno.args) await import(file);
