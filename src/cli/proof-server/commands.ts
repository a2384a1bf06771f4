import { EXAMPLE_ZONES, NETWORK_OPTIONS, TRUST_OPTIONS } from '../shared/options.js';
import { HTTP_SERVER_OPTIONS, LISTEN } from '../shared/server-options.js';
import type { CommandSpec } from '../shared/spec.js';

export const SERVE_PROOFS = {
  name: 'serve proofs',
  summary: 'Serve proofs over HTTP',
  description: [
    "Answers GET /dnssecproof?d=NAME.&t=TYPE with a binary proof that it has verified, as dnssec-prover's server does, and with 404 where there is no positive proof. A client that adds &absence=1 also gets proofs that a name is absent or unsigned. GET /health answers 200, and GET /ready does if the anchor’s keys can be proven through the source.",
    'It prints its address on stdout, logs a line a request on stderr, reloads zones and anchors on SIGHUP or with --watch, and stops on SIGTERM or SIGINT. Its client is -r proofs+http://HOST:PORT, which verifies everything again.',
  ],
  args: [],
  options: [{ ...LISTEN, default: '127.0.0.1:8053' }, ...TRUST_OPTIONS, ...NETWORK_OPTIONS, ...HTTP_SERVER_OPTIONS],
  examples: [
    { summary: 'Serve the example zones', command: `dnsproof serve proofs ${EXAMPLE_ZONES}`, online: true },
    {
      summary: 'Serve everyone from a local resolver, behind a load balancer',
      command: 'dnsproof serve proofs --listen 0.0.0.0:8053 -r tcp://127.0.0.1 --trusted-proxies 1',
      online: true,
    },
  ],
} as const satisfies CommandSpec;
