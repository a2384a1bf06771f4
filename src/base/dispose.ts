/// <reference lib="esnext.disposable" preserve="true" />

/** Lets `await using` close a thing, where the runtime has `Symbol.asyncDispose`. It returns the same object. */
export function disposable<T extends { close(): Promise<void> }>(thing: T): T & AsyncDisposable {
  if (Symbol.asyncDispose) Object.assign(thing, { [Symbol.asyncDispose]: () => thing.close() });
  return thing as T & AsyncDisposable;
}
