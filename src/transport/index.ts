/** `dnsproof/transport`: the resolvers and proof sources for Node. Give one to `prove` as its `source`. */
export type { NetworkOptions } from './options.js';
export { createProofClient, createResolver } from './resolver.js';
export type { NameServer } from './root/delegation.js';
export { parseRootHints, type RootHints } from './root/hints.js';
export { createDefaultSource, createRootResolver, type DefaultSourceOptions, type RootOptions } from './root/index.js';
export { createSystemResolver } from './system.js';
export { createZoneResolver } from './zones/index.js';
