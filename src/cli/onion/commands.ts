import { EXAMPLE_ZONES, NETWORK_OPTIONS, TRUST_OPTIONS } from '../shared/options.js';
import {
  CACHE_SIZE,
  CONCURRENCY,
  CONNECTION_OPTIONS,
  LISTEN,
  LOG_QUIET,
  RATE,
  WATCH,
} from '../shared/server-options.js';
import type { CommandSpec, FlagsOf } from '../shared/spec.js';

export const SERVE_ONION = {
  name: 'serve onion',
  summary: 'Serve proofs over Lightning onion messages (bLIP 32)',
  description: [
    'Runs a Lightning node with no channels and no funds. It answers dnssec_query with a proof of the TXT records that it has verified, or with dnssec_error, and it relays onion messages between its connected peers.',
    'It prints its NODEID@HOST:PORT on stdout, logs a line a message on stderr, reloads --zone and --anchor on SIGHUP or with --watch, and stops on SIGTERM or SIGINT. Its client is -r ln:NODEID@HOST:PORT, which verifies everything again; --via NODEID@HOST:PORT uses it as a relay.',
  ],
  args: [],
  options: [
    {
      name: 'key-file',
      value: 'FILE',
      summary: "Keep the node's secret key in this file, which is made if there is none",
      required: true,
      complete: 'file',
    },
    { ...LISTEN, default: '127.0.0.1:9735' },
    { name: 'peer', value: 'NODEID@HOST:PORT', summary: 'Keep a connection to this node', repeatable: true },
    {
      name: 'announce',
      value: 'HOST:PORT',
      summary: 'Send each peer a signed node_announcement with this public address',
      repeatable: true,
    },
    { name: 'alias', value: 'NAME', summary: 'Announce the node under this name' },
    {
      name: 'save-announcement',
      value: 'FILE',
      summary: 'Write the signed node_announcement to this file, in hex',
      complete: 'file',
    },
    ...TRUST_OPTIONS,
    ...NETWORK_OPTIONS,
    { ...RATE, summary: 'Allow each client this many onion messages a second; 0 lifts the limit', default: '10' },
    CONCURRENCY,
    CACHE_SIZE,
    ...CONNECTION_OPTIONS,
    WATCH,
    LOG_QUIET,
  ],
  examples: [
    {
      summary: 'Serve the example zones',
      command: `dnsproof serve onion --key-file node.key ${EXAMPLE_ZONES}`,
      online: true,
    },
    {
      summary: 'Serve everyone from a local resolver, and stay connected to a relay',
      command:
        'dnsproof serve onion --key-file node.key --listen 0.0.0.0:9735 -r tcp://127.0.0.1 --peer NODEID@relay.example:9735',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export type ServeOnionFlags = FlagsOf<typeof SERVE_ONION>;
