/** Carries an error out of a thread. Posting it as it is would drop its class and its fields. */

import {
  ArgumentError,
  ConfigError,
  InvalidFree,
  InvalidMap,
  messageOf,
  OutOfMemory,
  PageFault,
  PagewalkError,
  ProtectionFault,
} from "../base/errors.ts";

/** The classes that an error keeps on its way out of a thread. A subclass comes before its base. */
const ERROR_CLASSES = [
  ProtectionFault,
  PageFault,
  ArgumentError,
  ConfigError,
  InvalidFree,
  InvalidMap,
  OutOfMemory,
  PagewalkError,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
];

/** Errors can hold each other, even in a circle. They are followed this far. */
const MAX_DEPTH = 4;

export interface FlatError {
  message: string;
  stack: string | undefined;
  /** The index of its class in `ERROR_CLASSES`, or -1. */
  errorClass: number;
  /** The error's own fields, such as `kind` and `address`, as far as they can be copied. */
  fields: Record<string, unknown>;
  cause?: FlatError;
  /** Those of an `AggregateError`. */
  errors?: FlatError[];
}

export function flattened(error: unknown, depth = 0): FlatError {
  const flat: FlatError = {
    message: messageOf(error),
    stack: undefined,
    errorClass: ERROR_CLASSES.findIndex((known) => error instanceof known),
    fields: {},
  };
  if (!(error instanceof Error)) return flat;
  flat.stack = error.stack;
  for (const name of [...Object.keys(error), ..."cause" in error ? ["cause"] : []]) {
    try {
      flat.fields[name] = structuredClone(Reflect.get(error, name));
    } catch {
      // A field such as a function stays behind.
    }
  }
  const goesOn = depth < MAX_DEPTH;
  if (goesOn && error.cause instanceof Error) flat.cause = flattened(error.cause, depth + 1);
  if (error instanceof AggregateError) {
    flat.errors = goesOn ? Array.from(error.errors, (inner) => flattened(inner, depth + 1)) : [];
  }
  return flat;
}

export function rebuilt({ message, stack, errorClass, fields, cause, errors }: FlatError): Error {
  const { prototype } = ERROR_CLASSES[errorClass] ?? Error;
  const error = Object.setPrototypeOf(new Error(message), prototype);
  Object.assign(error, fields, { stack });
  if (cause !== undefined) error.cause = rebuilt(cause);
  if (errors !== undefined) error.errors = errors.map(rebuilt);
  return error;
}
