// These declarations must hold with no types of Node's, and with no `lib` newer than ES2022.
export * as root from 'dnsproof';
export * as bip353 from 'dnsproof/bip353';
export * as check from 'dnsproof/check';
export * as dnslink from 'dnsproof/dnslink';
export * as doh from 'dnsproof/doh';
export * as dox from 'dnsproof/dox';
export * as onion from 'dnsproof/onion';
export * as proofServer from 'dnsproof/proof-server';
export * as seed from 'dnsproof/seed';
export * as transport from 'dnsproof/transport';
export * as wallet from 'dnsproof/wallet';
