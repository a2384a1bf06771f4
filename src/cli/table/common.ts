import type { OptionSpec } from './spec.js';

export interface OutputFlags {
  readonly json?: boolean;
  readonly quiet?: boolean;
}

export const QUIET: OptionSpec = { name: 'quiet', short: 'q', summary: 'Print no summary or progress' };

export const OUTPUT_OPTIONS: readonly OptionSpec[] = [
  { name: 'json', summary: 'Print the result, or the failure, as JSON on stdout' },
  QUIET,
];

export interface TrustFlags {
  readonly anchor?: string;
  readonly at?: string;
}

export const TRUST_OPTIONS: readonly OptionSpec[] = [
  {
    name: 'anchor',
    value: 'FILE',
    summary: 'Trust these DS or DNSKEY records instead of the built-in root keys',
    env: 'DNSPROOF_ANCHOR',
    complete: 'file',
  },
  { name: 'at', value: 'TIME', summary: 'Check signatures at this time: ISO 8601, Unix seconds or YYYYMMDDHHmmSS' },
];

export interface NetworkFlags {
  readonly resolver?: readonly string[];
  readonly zone?: readonly string[];
  readonly timeout?: string;
  readonly ca?: string;
  readonly proxy?: string;
  readonly via?: string;
  readonly jid?: string;
  readonly server?: string;
  readonly passwordFile?: string;
}

/** The account that DNS over XMPP logs in with. */
const XMPP_OPTIONS: readonly OptionSpec[] = [
  { name: 'jid', value: 'JID', summary: 'Log in to XMPP as this account', env: 'DNSPROOF_XMPP_JID' },
  { name: 'server', value: 'HOST:PORT', summary: 'Use this XMPP server, not the one that SRV records name' },
  {
    name: 'password-file',
    value: 'FILE',
    summary: 'Read the XMPP password from this file, not from DNSPROOF_XMPP_PASSWORD or a prompt',
    complete: 'file',
  },
];

export const NETWORK_OPTIONS: readonly OptionSpec[] = [
  {
    name: 'resolver',
    short: 'r',
    value: 'SOURCE',
    summary:
      'Ask this source, not the system: an address, tcp://, tls://, https://, proofs+https://, xmpp:, ln: or a provider; several are tried in turn',
    repeatable: true,
    env: 'DNSPROOF_RESOLVER',
    complete: ['cloudflare', 'google', 'quad9'],
  },
  {
    name: 'zone',
    value: 'FILE|DIR',
    summary: 'Answer from signed zone files, with no network',
    repeatable: true,
    complete: 'file',
  },
  { name: 'timeout', value: 'DURATION', summary: 'Give up on a silent peer after this long', default: '10s' },
  { name: 'ca', value: 'FILE', summary: 'Trust these PEM certificates for TLS', complete: 'file' },
  { name: 'proxy', value: 'URL', summary: 'Connect through this SOCKS5 proxy, such as socks5://127.0.0.1:9050' },
  { name: 'via', value: 'NODEID@HOST:PORT', summary: 'Reach an ln: resolver through this relay' },
  ...XMPP_OPTIONS,
];

export interface ProofFileFlags {
  readonly proof?: string;
  readonly saveProof?: string;
}

export const PROOF_FILE_OPTIONS: readonly OptionSpec[] = [
  { name: 'proof', value: 'FILE', summary: 'Use this saved proof, with no network', complete: 'file' },
  { name: 'save-proof', value: 'FILE', summary: 'Save the proof that was relied on', complete: 'file' },
];

export function listenOption(address: string): OptionSpec {
  return { name: 'listen', value: 'HOST:PORT', summary: 'Listen here; port 0 picks a free one', default: address };
}

/** Points an example at the signed zones that come with the project. */
export const EXAMPLE_ANCHOR = '--anchor examples/root.ds';
export const EXAMPLE_ZONES = `--zone examples/zones ${EXAMPLE_ANCHOR}`;
