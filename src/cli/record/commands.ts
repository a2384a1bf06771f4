import { BITCOIN_NETWORK_OPTION, OUTPUT_OPTIONS } from '../shared/options.js';
import type { CommandSpec, Flags, OptionSpec } from '../shared/spec.js';

export const RECORD_OPTIONS = [
  { name: 'ttl', value: 'DURATION', summary: 'The records’ TTL, 5m by default' },
  { name: 'origin', value: 'NAME', summary: 'The zone that will hold the records, if the domain lies below its apex' },
  ...OUTPUT_OPTIONS,
] as const satisfies readonly OptionSpec[];

export type RecordFlags = Flags<typeof RECORD_OPTIONS>;

const DOMAIN = { name: 'DOMAIN', summary: 'The domain name', required: true } as const;

export const RECORD_HRN = {
  name: 'record hrn',
  summary: 'Make the record that gives user@domain its Bitcoin payment instructions',
  description: [
    'Checks a bitcoin: URI as resolve-hrn would, and prints its line for a zone file. The summary gives the fields for a provider’s web form, and the check to run afterwards. For a URI that could not be paid it prints no record, and exits 2.',
  ],
  args: [
    { name: 'HRN', summary: 'user@domain, or *@domain for every user', required: true },
    { name: 'URI', summary: 'The bitcoin: URI; quote it, since a shell takes & for its own', required: true },
  ],
  options: [BITCOIN_NETWORK_OPTION, ...RECORD_OPTIONS],
  examples: [
    {
      summary: 'Publish an address',
      command: "dnsproof record hrn alice@example.com 'bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4?label=Alice'",
    },
  ],
} as const satisfies CommandSpec;

export const RECORD_WALLET = {
  name: 'record wallet',
  summary: 'Make the records that give a domain its accounts',
  description: ['Checks CAIP-10 accounts as resolve-wallet would, and prints their records as record hrn does.'],
  args: [
    DOMAIN,
    { name: 'ACCOUNT', summary: 'A CAIP-10 account: namespace:chain:address', required: true, variadic: true },
  ],
  options: [
    {
      name: 'type',
      value: 'TYPE',
      summary: 'The records’ type, TXT by default; any WALLET record wins over all TXT records',
      choices: ['TXT', 'WALLET'],
    },
    ...RECORD_OPTIONS,
  ],
  examples: [
    {
      summary: 'Publish an Ethereum account',
      command: 'dnsproof record wallet example.com eip155:1:0xab16a96D359eC26a11e2C2b3d8f8B8942d5Bfcdb',
    },
  ],
} as const satisfies CommandSpec;

export const RECORD_DNSLINK = {
  name: 'record dnslink',
  summary: 'Make the record that links a domain to IPFS content',
  description: ['Checks a path as resolve-dnslink would, and prints its record as record hrn does.'],
  args: [DOMAIN, { name: 'PATH', summary: '/ipfs/CID, /ipns/NAME, an ipfs:// address or a bare CID', required: true }],
  options: RECORD_OPTIONS,
  examples: [
    {
      summary: 'Link a subdomain, whose zone is example.com',
      command:
        'dnsproof record dnslink docs.example.com /ipfs/bafybeignud5xccgy5oibramohoc73eclyxvgzo6xag7cbc6vkfsjckj2xa --origin example.com',
    },
  ],
} as const satisfies CommandSpec;

export const RECORD_DS = {
  name: 'record ds',
  summary: 'Make the DS record that a registrar needs for a signed zone',
  description: [
    'Reads a signed zone or a public key file, and prints a SHA-256 DS record for each key-signing key. The summary gives the fields for a registrar’s web form, and warns of a DS that would break the zone. With no key-signing key it prints no record, and exits 2.',
  ],
  args: [
    { name: 'FILE', summary: 'A zone file, or a file of DNSKEY records; none, or -, means stdin', complete: 'file' },
  ],
  options: [
    { name: 'origin', value: 'NAME', summary: 'The origin of a zone file that does not give its own' },
    ...OUTPUT_OPTIONS,
  ],
  examples: [{ summary: 'Make a zone’s DS', command: 'dnsproof record ds examples/zones/example.test.zone' }],
} as const satisfies CommandSpec;
