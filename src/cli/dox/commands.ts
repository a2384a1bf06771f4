import {
  BITCOIN_NETWORK_OPTION,
  JID,
  NETWORK_OPTIONS,
  OUTPUT_OPTIONS,
  PROOF_FILE_OPTIONS,
  REVERSE,
  SHORT,
  TRUST_OPTIONS,
} from '../shared/options.js';
import { CONCURRENCY, LOG_QUIET, RATE, WATCH } from '../shared/server-options.js';
import { type CommandSpec, type FlagsOf, reworded, without } from '../shared/spec.js';

const ACCOUNT = { ...JID, required: true } as const;

const LOGIN =
  'The password comes from --password-file, DNSPROOF_XMPP_PASSWORD or a prompt, and is used only over TLS with a certificate for the JID’s domain. --server takes HOST:PORT, or starttls://HOST:PORT or tls://HOST:PORT to insist on one way of starting TLS.';

export const DOX = {
  name: 'dox',
  summary: 'Look a name up over XMPP, and prove the answer',
  description: [
    'Sends a DNS query to a JID (XEP-0418), fetches the DNSSEC chain over the same connection, and shows the answer as dig does, with the usual verdict and exit code. With --no-verify it sends one plain query, and exit 0 says only that the peer answered.',
    LOGIN,
  ],
  args: [
    { name: 'NAME', summary: 'The domain name, or a user@domain' },
    { name: 'TYPE', summary: 'The record type, A by default', complete: 'type' },
  ],
  options: [
    { name: 'to', value: 'JID', summary: 'Ask this resolver, such as dns@example.org/dox', required: true },
    { name: 'no-verify', summary: 'Fetch no proof, and mark the answer unverified' },
    { name: 'discover', summary: 'First ask whether the peer supports DoX; with no NAME, ask only that' },
    REVERSE,
    SHORT,
    BITCOIN_NETWORK_OPTION,
    ...without(PROOF_FILE_OPTIONS, 'proof'),
    ...reworded(without(NETWORK_OPTIONS, 'zone', 'via', 'jid'), {
      resolver: 'Find the XMPP server through this DNS resolver, not the system’s',
    }),
    ACCOUNT,
    ...TRUST_OPTIONS,
    ...OUTPUT_OPTIONS,
  ],
  examples: [
    {
      summary: 'Look up and prove an address',
      command: 'dnsproof dox example.com AAAA --to dns@example.org/dox --jid alice@example.org',
      online: true,
    },
    {
      summary: 'Ask whether a peer supports DoX',
      command: 'dnsproof dox --discover --to dns@example.org/dox --jid alice@example.org',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export const SERVE_DOX = {
  name: 'serve dox',
  summary: 'Answer DNS queries over XMPP',
  description: [
    'Logs in, prints its full JID, and forwards XEP-0418 queries to a resolver. The resource is dox unless --jid names one. Anyone outside --allow gets service-unavailable. It reloads --zone on SIGHUP or with --watch, reconnects when the connection is lost, and exits 5 if the first login fails, the password is refused or another login keeps taking its JID.',
    LOGIN,
  ],
  args: [],
  options: [
    {
      name: 'allow',
      value: 'JID|DOMAIN',
      summary: 'Serve these, separated by commas, or * for everyone; by default, only the account itself',
      repeatable: true,
    },
    ...reworded(without(NETWORK_OPTIONS, 'via', 'jid'), {
      resolver: 'Forward queries to this resolver, not the system’s; several are tried in turn',
    }),
    ACCOUNT,
    RATE,
    CONCURRENCY,
    { name: 'idle-timeout', value: 'DURATION', summary: 'Ping the XMPP server this often', default: '30s' },
    WATCH,
    LOG_QUIET,
  ],
  examples: [
    {
      summary: 'Serve one domain and one friend from a local resolver',
      command: 'dnsproof serve dox --jid dns@example.org -r 127.0.0.1 --allow example.org,bob@example.net',
      online: true,
    },
  ],
} as const satisfies CommandSpec;

export type DoxFlags = FlagsOf<typeof DOX>;
