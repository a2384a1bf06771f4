/** The last item, if there is one. It stands in for `at(-1)`, which older versions of Hermes lack. */
export function lastOf<T>(items: ArrayLike<T>): T | undefined {
  return items[items.length - 1];
}
