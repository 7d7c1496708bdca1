// @ts-nocheck: tests need no types
/**
 * node:assert for jobs. To load it takes a fifth of a worker's start, so that waits until one of
 * the two simple checks fails, or another is called.
 */

const real = () => process.getBuiltinModule("node:assert/strict");

export default {
  ok: (value, message) => value || real().ok(value, message),
  equal: (...args) => Object.is(args[0], args[1]) || real().equal(...args),
  deepEqual: (...args) => real().deepEqual(...args),
  match: (...args) => real().match(...args),
  throws: (...args) => real().throws(...args),
};
