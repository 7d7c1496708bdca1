// @ts-nocheck: tests need no types

/** What a call gives, or the kind of error with which it is refused. */
export function outcome(action) {
  try {
    return { value: action() };
  } catch (error) {
    if (error.kind === undefined) throw error;
    return { refused: error.kind };
  }
}
