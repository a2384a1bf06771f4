/** What `#lazy/ml-dsa` is in the command line. The build makes an entry of each file in crypto/lazy/. */
import type * as entry from '../../crypto/lazy/ml-dsa.js';

const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);

export const loadMlDsa44 = () => (require('./ml-dsa.js') as typeof entry).loadMlDsa44();
