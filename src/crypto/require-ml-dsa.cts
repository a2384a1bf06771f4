/**
 * What `#lazy/ml-dsa` is in the library on Node. This file is CommonJS because only `require` can load a package on
 * first use from synchronous code in a way that bundlers and Jest also follow.
 */
import type * as MlDsa from '@noble/post-quantum/ml-dsa.js';

const loadMlDsa44 = () => (require('@noble/post-quantum/ml-dsa.js') as typeof MlDsa).ml_dsa44;

export = { loadMlDsa44 };
