import { BITCOIN_NETWORK_OPTION, NETWORK_OPTIONS, OUTPUT_OPTIONS } from '../shared/options.js';
import { CONNECTION_OPTIONS, LISTEN, LOG_QUIET, RATE, WATCH } from '../shared/server-options.js';
import { type CommandSpec, reworded, without } from '../shared/spec.js';

export const SEED_QUERY = {
  name: 'seed-query',
  summary: 'Ask Lightning DNS seeds for nodes, which are hints and not proven',
  description: [
    'Asks DNS seeds (BOLT 10) for a random sample of Lightning nodes, or for one node. Several seeds are asked at once, and their answers merged. It prints SRV results as nodeid@host:port, ready for a node’s connect command, and A or AAAA results as addresses.',
    'This is the one look-up that exits 0 without a proof by default. Seeds are normally unsigned, and the Lightning handshake later checks each node id. An empty answer is not proven either, so it is exit 5.',
  ],
  args: [
    {
      name: 'SEED',
      summary: 'A seed’s root domain; by default, those that LND and Core Lightning name',
      variadic: true,
    },
  ],
  options: [
    { ...BITCOIN_NETWORK_OPTION, summary: 'Ask the seeds of this Bitcoin network, mainnet by default' },
    { name: 'realm', value: 'N', summary: 'Ask for nodes of this realm; 0 is Bitcoin' },
    {
      name: 'address-types',
      value: 'LIST',
      summary: 'Ask for ipv4, ipv6 or both, with a comma between; for SRV only',
      complete: ['ipv4', 'ipv6', 'ipv4,ipv6'],
    },
    { name: 'node', value: 'ID', summary: 'Ask for this one node, given in hex or as ln1…' },
    { name: 'count', value: 'N', summary: 'Print at most this many results; a sample has 25 by default' },
    { name: 'type', value: 'TYPE', summary: 'Send SRV, A or AAAA', default: 'SRV', complete: ['SRV', 'A', 'AAAA'] },
    {
      name: 'print-name',
      summary: 'Print the name for the conditions, by default under the seed of BOLT 10’s examples, and send nothing',
    },
    ...reworded(without(NETWORK_OPTIONS, 'via'), {
      resolver:
        'Ask this resolver, not the system: an address, tcp://, tls://, https://, xmpp: or a provider; several are tried in turn',
    }),
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Print the name that asks for ten IPv4 nodes on Bitcoin',
      command: 'dnsproof seed-query --realm 0 --address-types ipv4 --count 10 --print-name',
    },
    {
      summary: 'Find five nodes to connect to',
      command: 'dnsproof seed-query --count 5',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const SERVE_SEED = {
  name: 'serve seed',
  summary: 'Run a Lightning DNS seed',
  description: [
    'Answers for a seed’s root domain (BOLT 10) over UDP and TCP, with random samples of the nodes in a file: the JSON of lightning-cli listnodes or lncli describegraph.',
    'It reads the file again when it changes or on SIGHUP, and keeps the old list if the new one is bad. It never connects to a node, and leaves out Tor, loopback and private addresses.',
  ],
  args: [],
  options: [
    { name: 'root', value: 'DOMAIN', summary: 'Answer for this domain and the names under it', required: true },
    { name: 'nodes', value: 'FILE', summary: 'Serve the nodes in this file', required: true, complete: 'file' },
    { name: 'realm', value: 'N', summary: 'Answer for this realm alone; 0 is Bitcoin', default: '0' },
    {
      name: 'max-age',
      value: 'DURATION',
      summary: 'Leave out nodes last announced this long before the list’s newest; 0 keeps all',
      default: '28d',
    },
    {
      name: 'ns',
      value: 'NAME',
      summary: 'Name this server as the parent zone does, not as ns under the root',
      repeatable: true,
    },
    {
      name: 'public-address',
      value: 'IP',
      summary: 'Give this address for name servers under the root, and for soa under it',
      repeatable: true,
    },
    { name: 'ttl', value: 'DURATION', summary: 'Let answers be cached this long, from 60s', default: '60s' },
    { ...LISTEN, default: '127.0.0.1:5300' },
    RATE,
    ...CONNECTION_OPTIONS,
    { ...WATCH, summary: 'Reload the list whenever it changes, which this server does even without the flag' },
    LOG_QUIET,
  ],
  examples: [
    {
      summary: 'Serve the example nodes on loopback',
      command: 'dnsproof serve seed --root seed.example.test --nodes examples/nodes.json',
      online: true,
    },
    {
      summary: 'Serve a public seed',
      command:
        'dnsproof serve seed --root seed.example.com --nodes nodes.json --ns ns1.example.com --listen 192.0.2.53:53',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

/** NaN for anything but digits, so that the library, which knows the range, gives the error. */
export function readWhole(text: string | undefined): number | undefined {
  return text === undefined ? undefined : /^\d+$/.test(text.trim()) ? Number(text) : Number.NaN;
}
