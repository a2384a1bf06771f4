/// <reference lib="esnext.disposable" preserve="true" />

/** A `T` that `await using` can close. */
export type WithDispose<T> = T & AsyncDisposable;

/** Gives a thing `Symbol.asyncDispose`, where the runtime has that. It returns the same object. */
export function disposable<T extends { close(): Promise<void> }>(thing: T): WithDispose<T> {
  if (Symbol.asyncDispose) Object.assign(thing, { [Symbol.asyncDispose]: dispose });
  return thing as WithDispose<T>;
}

/** It goes through `this`, so that a copy with another `close` is closed by that one. */
function dispose(this: { close(): Promise<void> }): Promise<void> {
  return this.close();
}
