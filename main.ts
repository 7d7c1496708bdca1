import { main } from "./src/cli/main.ts";

// An explicit exit, because a pending read of the terminal would keep the process alive.
Deno.exit(await main(Deno.args));
