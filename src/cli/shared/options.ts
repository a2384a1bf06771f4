import type { TrustOptions } from '../../proof/options.js';
import type { NetworkOptions } from '../../transport/options.js';
import type { Flags, OptionSpec } from './spec.js';

export const QUIET = {
  name: 'quiet',
  short: 'q',
  summary: 'Print no summary or progress',
} as const satisfies OptionSpec;

export const OUTPUT_OPTIONS = [
  { name: 'json', summary: 'Print the result, or the failure, as JSON on stdout' },
  QUIET,
] as const satisfies readonly OptionSpec[];

export const TRUST_OPTIONS = [
  {
    name: 'anchor',
    value: 'FILE',
    summary: 'Trust these DS or DNSKEY records instead of the built-in root keys',
    env: 'DNSPROOF_ANCHOR',
    complete: 'file',
  },
  { name: 'at', value: 'TIME', summary: 'Check signatures at this time: ISO 8601, Unix seconds or YYYYMMDDHHmmSS' },
] as const satisfies readonly OptionSpec[];

export const JID = {
  name: 'jid',
  value: 'JID',
  summary: 'Log in to XMPP as this account',
  env: 'DNSPROOF_XMPP_JID',
} as const satisfies OptionSpec;

/** The account that DNS over XMPP logs in with. */
const XMPP_OPTIONS = [
  JID,
  { name: 'server', value: 'HOST:PORT', summary: 'Use this XMPP server, not the one that SRV records name' },
  {
    name: 'password-file',
    value: 'FILE',
    summary: 'Read the XMPP password from this file, not from DNSPROOF_XMPP_PASSWORD or a prompt',
    complete: 'file',
  },
] as const satisfies readonly OptionSpec[];

export const NETWORK_OPTIONS = [
  {
    name: 'resolver',
    short: 'r',
    value: 'SOURCE',
    summary:
      'Ask this source: system, root, a provider, an address, tcp://, tls://ADDRESS#NAME, https://, proofs+https://, xmpp: or ln:; several are tried in turn, and @SOURCE means the same',
    repeatable: true,
    env: 'DNSPROOF_RESOLVER',
    complete: ['system', 'root', 'cloudflare', 'google', 'quad9'],
  },
  {
    name: 'zone',
    value: 'FILE|DIR',
    summary: 'Answer from signed zone files, with no network',
    repeatable: true,
    complete: 'file',
  },
  { name: 'timeout', value: 'DURATION', summary: 'How long a query may take, with its retries', default: '10s' },
  { name: 'ca', value: 'FILE', summary: 'Trust these PEM certificates for TLS', complete: 'file' },
  {
    name: 'proxy',
    value: 'URL',
    summary: 'Connect through a proxy: socks5://127.0.0.1:9050 for Tor, or http://HOST:PORT',
  },
  {
    name: 'root-hints',
    value: 'FILE',
    summary: 'Walk from the root servers in this file, which has the form of named.root',
    env: 'DNSPROOF_ROOT_HINTS',
    complete: 'file',
  },
  {
    name: 'root-port',
    value: 'PORT',
    summary: 'Ask the root’s and every other zone’s own servers on this port, not 53',
    env: 'DNSPROOF_ROOT_PORT',
  },
  { name: 'via', value: 'NODEID@HOST:PORT', summary: 'Reach an ln: resolver through this relay' },
  ...XMPP_OPTIONS,
] as const satisfies readonly OptionSpec[];

export const PROOF_FILE_OPTIONS = [
  { name: 'proof', value: 'FILE', summary: 'Use this saved proof, with no network', complete: 'file' },
  { name: 'save-proof', value: 'FILE', summary: 'Save the proof that was relied on', complete: 'file' },
] as const satisfies readonly OptionSpec[];

export const REVERSE = {
  name: 'reverse',
  short: 'x',
  value: 'ADDRESS',
  summary: 'Take this IP address’s reverse name, and PTR by default',
} as const satisfies OptionSpec;

export const SHORT = { name: 'short', summary: 'Print only the records’ data' } as const satisfies OptionSpec;

export const QUESTION_OPTIONS = [
  { name: 'name', value: 'NAME', summary: 'The name, or the user@domain, that the proof must be about' },
  { name: 'type', value: 'TYPE', summary: 'The record type; with --name, TXT by default', complete: 'type' },
  REVERSE,
] as const satisfies readonly OptionSpec[];

export const BITCOIN_NETWORK_OPTION = {
  name: 'network',
  value: 'NAME',
  summary: 'The Bitcoin network that payment instructions must be for, mainnet by default',
  choices: ['mainnet', 'testnet', 'testnet4', 'signet', 'regtest'],
} as const satisfies OptionSpec;

// Shared code serves commands that take only some of a group's options.
export type OutputFlags = Partial<Flags<typeof OUTPUT_OPTIONS>>;
export type TrustFlags = Partial<Flags<typeof TRUST_OPTIONS>>;
export type NetworkFlags = Partial<Flags<typeof NETWORK_OPTIONS>> & Pick<NetworkOptions, 'addresses'>;
export type ProofFileFlags = Partial<Flags<typeof PROOF_FILE_OPTIONS>>;
export type QuestionFlags = Partial<Flags<typeof QUESTION_OPTIONS>>;

/** Points an example at the signed zones that come with the project. */
export const EXAMPLE_ANCHOR = '--anchor examples/root.ds';
export const EXAMPLE_ZONES = `--zone examples/zones ${EXAMPLE_ANCHOR}`;

/** What verifying one input takes, whichever feature reads its kind. */
export interface VerifyContext {
  readonly flags: QuestionFlags & OutputFlags & Flags<[typeof BITCOIN_NETWORK_OPTION]>;
  readonly trust: TrustOptions;
  /** The input's name, if there are several and the output must tell them apart: as `file` in JSON. */
  readonly label: string | undefined;
}
