// The declarations that wallets import must hold with no types of Node's, and with no `lib` newer than ES2022.
export * as root from 'dnsproof';
export * as bip353 from 'dnsproof/bip353';
export * as doh from 'dnsproof/doh';
export * as wallet from 'dnsproof/wallet';
