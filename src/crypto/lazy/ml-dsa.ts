/** Import this as `#lazy/ml-dsa`. The command line is built with cli/lazy/ml-dsa.ts, which loads this file on first use. */
import { ml_dsa44 } from '@noble/post-quantum/ml-dsa.js';

export const loadMlDsa44 = (): typeof ml_dsa44 => ml_dsa44;
