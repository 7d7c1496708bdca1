// @ts-nocheck: tests need no types
import { PERMITTED } from "./permissions.ts";
import { execute } from "./shell.ts";

/** `Deno.test` where these programs are installed. */
export async function testWith(...tools: string[]) {
  const script = tools.map((tool) => `command -v ${tool}`).join(" && ");
  return PERMITTED && (await execute(["sh", "-c", script])).code === 0
    ? Deno.test
    : Deno.test.ignore;
}

/** The widest that the course's programs can be here. */
export async function usualBits() {
  const script =
    'f=$(mktemp) && echo "int main(){}" | cc -m32 -xc -o $f - && $f; s=$?; rm $f; exit $s';
  return PERMITTED && (await execute(["sh", "-c", script])).code === 0 ? 32 : 64;
}
