/**
 * Defines a global TextEncoder where there is none, as in older versions of Hermes. @noble/curves calls it while it loads,
 * in code that we do not use. Other bundlers drop that code, but Metro keeps it.
 */
import { encodeUtf8 } from './bytes.js';

(globalThis as { TextEncoder?: unknown }).TextEncoder ??= class {
  readonly encoding = 'utf-8';
  encode(text = ''): Uint8Array {
    return encodeUtf8(text);
  }
};
