/**
 * Import this as `#lazy/secp256k1`. Setting up the curve takes longer than verifying a proof, and `import()` cannot
 * serve synchronous code, so the command line is built with cli/lazy/secp256k1.ts, which loads this file on first use.
 */
import { secp256k1 } from '@noble/curves/secp256k1.js';

export const loadSecp256k1 = (): typeof secp256k1 => secp256k1;
