/** What `#lazy/secp256k1` is in the command line. The build makes an entry of each file in crypto/lazy/. */
import type * as entry from '../../crypto/lazy/secp256k1.js';

const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);

export const loadSecp256k1 = () => (require('./secp256k1.js') as typeof entry).loadSecp256k1();
