/// <reference lib="esnext.disposable" />

/** A `T` that `await using` can close. It does not name `AsyncDisposable`, which a program's own `lib` may lack. */
export type WithDispose<T> = T &
  (typeof Symbol extends { readonly asyncDispose: infer Key extends symbol }
    ? { [Method in Key]: () => PromiseLike<void> }
    : unknown);

/** Gives a thing `Symbol.asyncDispose`, where the runtime has that. It returns the same object. */
export function disposable<T extends { close(): Promise<void> }>(thing: T): WithDispose<T> {
  if (Symbol.asyncDispose) Object.assign(thing, { [Symbol.asyncDispose]: dispose });
  return thing as WithDispose<T>;
}

/** It goes through `this`, so that a copy with another `close` is closed by that one. */
function dispose(this: { close(): Promise<void> }): Promise<void> {
  return this.close();
}
