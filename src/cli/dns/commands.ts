import { EXAMPLE_ZONES, NETWORK_OPTIONS, TRUST_OPTIONS } from '../shared/options.js';
import { CACHE_SIZE, CONCURRENCY, CONNECTION_OPTIONS, LISTEN, LOG_QUIET, WATCH } from '../shared/server-options.js';
import type { CommandSpec } from '../shared/spec.js';

export const SERVE_DNS = {
  name: 'serve dns',
  summary: 'Serve validated DNS answers on UDP and TCP',
  description: [
    'A small validating forwarder over any source. A reply has AD only where all of it is proven, and is SERVFAIL with an extended error where any of it is bogus. Names that are proven to be unsigned resolve without AD. It answers localhost, invalid, onion, home.arpa and the private reverse zones by itself.',
    'It prints its address on stdout, logs a line a query on stderr, reloads zones and anchors and empties its cache on SIGHUP, and stops on SIGTERM or SIGINT.',
  ],
  args: [],
  options: [
    { ...LISTEN, default: '127.0.0.1:5353' },
    {
      name: 'allow',
      value: 'NETWORK',
      summary: 'Answer this network, such as 192.168.0.0/16, beside loopback',
      repeatable: true,
    },
    {
      name: 'forward',
      value: 'SUFFIX=SOURCE',
      summary: 'Ask this source about a private zone, which is validated only if it has an anchor of its own',
      repeatable: true,
    },
    {
      name: 'insecure',
      value: 'SUFFIX',
      summary: 'Validate nothing at or below this name, and give it no AD',
      repeatable: true,
    },
    {
      name: 'host-address',
      value: 'HOST=ADDRESS',
      summary: 'Reach a source’s or proxy’s host at this IP address, with no look-up',
      repeatable: true,
    },
    ...TRUST_OPTIONS,
    ...NETWORK_OPTIONS,
    {
      name: 'rate',
      value: 'N',
      summary: 'Allow each client this many queries a second; by default 50, with no limit for this machine',
    },
    CONCURRENCY,
    CACHE_SIZE,
    ...CONNECTION_OPTIONS,
    WATCH,
    LOG_QUIET,
  ],
  examples: [
    { summary: 'Serve the example zones', command: `dnsproof serve dns ${EXAMPLE_ZONES}`, online: true },
    {
      summary: 'Serve this machine over HTTPS, with an office zone and a way to its time servers',
      command:
        'dnsproof serve dns --listen 127.0.0.1:53 -r quad9 --forward corp.example=10.0.0.1 --insecure pool.ntp.org',
      online: true,
    },
  ],
} as const satisfies CommandSpec;
