/** The definitions of `resolve-dnslink`, `fetch` and `serve gateway`. */

import {
  EXAMPLE_ANCHOR,
  EXAMPLE_ZONES,
  NETWORK_OPTIONS,
  OUTPUT_OPTIONS,
  PROOF_FILE_OPTIONS,
  TRUST_OPTIONS,
} from '../shared/options.js';
import {
  CACHE_SIZE,
  CONCURRENCY,
  IDLE_TIMEOUT,
  LISTEN,
  LOG_QUIET,
  MAX_CONNECTIONS,
  RATE,
  TRUSTED_PROXIES,
  WATCH,
} from '../shared/server-options.js';
import type { ArgumentSpec, CommandSpec, FlagsOf, OptionSpec } from '../shared/spec.js';

const DOMAIN = {
  name: 'DOMAIN',
  summary: 'The domain, and after a slash any path within its content',
  required: true,
} as const satisfies ArgumentSpec;

const ALLOW_UNSIGNED = {
  name: 'allow-unsigned',
  summary: 'Follow the link of a domain that is proven to be unsigned, which nothing proves, and exit 0',
} as const satisfies OptionSpec;

export const RESOLVE_DNSLINK = {
  name: 'resolve-dnslink',
  summary: 'Print the proven IPFS path of a domain',
  description: [
    'Proves the TXT records at _dnslink.DOMAIN, and prints the /ipfs/CID or /ipns/KEY path that they lead to. It follows aliases and links to other domains, and proves each. It skips invalid entries, and refuses entries that conflict (exit 1). With no DNSLink it exits 3, and for an unsigned domain 4.',
  ],
  args: [DOMAIN],
  options: [ALLOW_UNSIGNED, ...PROOF_FILE_OPTIONS, ...NETWORK_OPTIONS, ...TRUST_OPTIONS, ...OUTPUT_OPTIONS],
  examples: [
    { summary: 'Resolve a name from zone files', command: `dnsproof resolve-dnslink example.test ${EXAMPLE_ZONES}` },
    {
      summary: 'Resolve a name over DNS over HTTPS, and keep the proof',
      command: 'dnsproof resolve-dnslink example.com -r cloudflare --save-proof proof.hex',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const FETCH = {
  name: 'fetch',
  summary: 'Fetch a domain’s IPFS content, proven to the last byte',
  description: [
    'Fetches the content of DOMAIN[/PATH] from a gateway that it does not trust. It asks for a named CAR, which brings its own proof. From any other trustless gateway it takes a plain CAR, and proves the name itself. A gateway that lacks a block or stops early has failed (exit 5), and the next one goes on from the blocks already checked.',
    'A file goes to stdout or to -o, and no byte is written before its block is checked. A directory needs -o, at a path that is free or an empty folder. A failure leaves nothing at -o and changes nothing there.',
  ],
  args: [DOMAIN],
  options: [
    {
      name: 'gateway',
      value: 'URL',
      summary: 'Fetch from this IPFS gateway; several are tried in turn',
      repeatable: true,
    },
    { name: 'from', value: 'FILE', summary: 'Read this saved named CAR instead, with no network', complete: 'file' },
    { name: 'output', short: 'o', value: 'PATH', summary: 'Write to this file or new folder', complete: 'file' },
    {
      name: 'format',
      value: 'FORM',
      summary: 'Write the file or directory itself, a named CAR that verify can check, or a plain CAR',
      choices: ['content', 'namedcar', 'car'],
      default: 'content',
    },
    ALLOW_UNSIGNED,
    ...PROOF_FILE_OPTIONS,
    ...NETWORK_OPTIONS.filter((option) => option.name !== 'timeout'),
    {
      name: 'timeout',
      value: 'DURATION',
      summary: 'Give up on a silent peer after this long; by default 30s for a gateway and 10s for a resolver',
    },
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Read one file out of a saved named CAR',
      command: `dnsproof fetch example.test/docs/hello.txt --from examples/site.namedcar ${EXAMPLE_ANCHOR}`,
    },
    {
      summary: 'Fetch a whole site through a local IPFS node',
      command: 'dnsproof fetch example.com --gateway http://127.0.0.1:8080 -o site',
      online: true,
    },
    {
      summary: 'Keep the content with its proof, for verify',
      command: 'dnsproof fetch example.com --gateway http://127.0.0.1:8080 --format namedcar -o site.namedcar',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export type FetchFlags = FlagsOf<typeof FETCH>;

export const SERVE_GATEWAY = {
  name: 'serve gateway',
  summary: 'Serve IPFS content with proofs of its names',
  description: [
    'Answers GET /DOMAIN[/PATH] and /ipns/DOMAIN[/PATH] with a named CAR, a plain CAR, a raw block or the file itself, as Accept asks. It serves only names that it has proven and blocks that it has checked. It is also a trustless gateway for /ipfs/CID and /ipns/KEY. GET /health answers 200, and GET /ready does if the anchor’s keys can be proven through the source.',
    'It needs --upstream, --car or both. It prints its address on stdout, logs a line a request on stderr, reloads zones, anchors, CAR files and IPNS records on SIGHUP or with --watch, and stops on SIGTERM or SIGINT.',
  ],
  args: [],
  options: [
    { name: 'upstream', value: 'URL', summary: 'Take blocks and IPNS records from this trustless gateway' },
    { name: 'car', value: 'FILE', summary: 'Take blocks from this CAR file', repeatable: true, complete: 'file' },
    {
      name: 'ipns-record',
      value: 'FILE',
      summary: 'Serve this IPNS record, from a file whose name starts with its key',
      repeatable: true,
      complete: 'file',
    },
    { name: 'by-host', summary: 'Serve each site at its own name, from the Host header' },
    { name: 'allow-unsigned', summary: 'Also serve names that are proven unsigned, marked by a header' },
    {
      name: 'spool-size',
      value: 'MIB',
      summary: 'Hold at most this many MiB of the upstream’s blocks in temporary files',
      default: '4096',
    },
    { ...LISTEN, default: '127.0.0.1:8081' },
    ...TRUST_OPTIONS,
    ...NETWORK_OPTIONS,
    { ...RATE, default: '500' },
    { ...CONCURRENCY, summary: 'Work on at most this many requests at once, and half as many for one client' },
    { ...CACHE_SIZE, default: '128' },
    { ...MAX_CONNECTIONS, default: '4096' },
    IDLE_TIMEOUT,
    TRUSTED_PROXIES,
    WATCH,
    LOG_QUIET,
  ],
  examples: [
    {
      summary: 'Serve the example site',
      command: `dnsproof serve gateway --car examples/site.car ${EXAMPLE_ZONES}`,
      online: true,
    },
    {
      summary: 'Stand in front of a local IPFS node',
      command: 'dnsproof serve gateway --upstream http://127.0.0.1:8080 -r tcp://127.0.0.1',
      online: true,
    },
    {
      summary: 'Host the sites whose names point at this machine',
      command:
        'dnsproof serve gateway --by-host --listen 0.0.0.0:80 --upstream http://127.0.0.1:8080 -r tcp://127.0.0.1',
      online: true,
    },
  ],
} as const satisfies CommandSpec;
