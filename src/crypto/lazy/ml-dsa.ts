/** The command line's copy of ML-DSA, which cli/lazy/ml-dsa.ts loads on first use. Import it as `#lazy/ml-dsa`. */
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';

export const loadMlDsa44 = (): typeof ml_dsa44 => ml_dsa44;
