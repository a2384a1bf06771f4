interface Entry<V> {
  readonly value: V;
  readonly size: number;
  /** When an entry that expires was stored, and when it expires, in milliseconds since the epoch. */
  readonly stored: number;
  readonly expires: number;
}

/** A clock that is set back must not make an entry last longer. */
function isCurrent({ stored, expires }: Entry<unknown>): boolean {
  const now = Date.now();
  return stored <= now && now < expires;
}

/**
 * A map of bounded size that forgets what was least recently used. It keeps two generations and drops the older
 * one whole, which makes every operation O(1) with no bookkeeping on a hit in the newer.
 */
export class Cache<K, V> {
  readonly #generationSize: number;
  #newer = new Map<K, Entry<V>>();
  #older = new Map<K, Entry<V>>();
  #used = 0;

  /** `capacity` is in the unit of the entries' `size`, so by default it counts entries. */
  constructor(capacity: number) {
    this.#generationSize = capacity / 2;
  }

  get(key: K): V | undefined {
    const recent = this.#newer.get(key);
    const entry = recent ?? this.#older.get(key);
    if (!entry) return undefined;
    if (entry.expires !== Infinity && !isCurrent(entry)) {
      this.delete(key);
      return undefined;
    }
    if (!recent) this.#store(key, entry);
    return entry.value;
  }

  /** `expires` is in milliseconds since the epoch. An entry larger than half the capacity is not kept. */
  set(key: K, value: V, { size = 1, expires = Infinity }: { size?: number; expires?: number } = {}): void {
    this.#store(key, { value, size, stored: expires === Infinity ? 0 : Date.now(), expires });
  }

  delete(key: K): void {
    this.#used -= this.#newer.get(key)?.size ?? 0;
    this.#newer.delete(key);
    this.#older.delete(key);
  }

  #store(key: K, entry: Entry<V>): void {
    this.delete(key);
    if (entry.size > this.#generationSize) return;
    if (this.#used + entry.size > this.#generationSize) {
      this.#older = this.#newer;
      this.#newer = new Map();
      this.#used = 0;
    }
    this.#newer.set(key, entry);
    this.#used += entry.size;
  }
}
