import fc from 'fast-check';
import { DnsproofError } from '../../src/base/errors.ts';

const seconds = Number(process.env.DNSPROOF_FUZZ_SECONDS ?? 0);

/** Give this to `test` as its timeout, since a long run outlasts the usual one. */
export const FUZZ_TIMEOUT = 120_000 + 2000 * seconds;

/** Checks a property for `runs` cases of a fixed seed, or for DNSPROOF_FUZZ_SECONDS from a fresh seed. */
export function fuzz(property, runs = 500) {
  const long = { numRuns: Number.MAX_SAFE_INTEGER, interruptAfterTimeLimit: 1000 * seconds };
  return fc.assert(property, seconds > 0 ? long : { numRuns: runs, seed: 9102 });
}

/** Calls a parser, and returns undefined if it throws the project's own error. Any other error passes. */
export function tolerant(parse) {
  try {
    return parse();
  } catch (error) {
    if (error instanceof DnsproofError) return undefined;
    throw error;
  }
}

/** Copies of the samples with a few bytes changed, flipped, added, dropped or repeated, or with the end cut off. */
export function mutated(samples) {
  const edit = fc.tuple(fc.nat(5), fc.noBias(fc.nat()), fc.nat(255));
  return fc
    .tuple(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 4 }))
    .map(([sample, edits]) => {
      const bytes = [...Buffer.from(sample)];
      for (const [kind, place, value] of edits) {
        const at = place % (bytes.length || 1);
        if (kind === 0) bytes[at] = value;
        else if (kind === 1) bytes[at] ^= 1 << (value & 7);
        else if (kind === 2) bytes.splice(at, 0, value);
        else if (kind === 3) bytes.splice(at, 1 + (value & 7));
        else if (kind === 4) bytes.splice(at, 0, ...bytes.slice(at, at + value));
        else bytes.length = at;
      }
      return Uint8Array.from(bytes);
    });
}
