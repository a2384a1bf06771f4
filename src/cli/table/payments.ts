import type { Network } from '../../bitcoin/network.js';
import {
  EXAMPLE_ANCHOR,
  EXAMPLE_ZONES,
  NETWORK_OPTIONS,
  type NetworkFlags,
  OUTPUT_OPTIONS,
  type OutputFlags,
  PROOF_FILE_OPTIONS,
  type ProofFileFlags,
  TRUST_OPTIONS,
  type TrustFlags,
} from './common.js';
import type { CommandSpec, OptionSpec } from './spec.js';

export interface BitcoinNetworkFlags {
  readonly network?: Network;
}

export interface ResolveHrnFlags extends BitcoinNetworkFlags, ProofFileFlags, NetworkFlags, TrustFlags, OutputFlags {
  readonly psbt?: string;
  readonly output?: string;
  readonly grace?: string;
}

export interface ResolveWalletFlags extends ProofFileFlags, NetworkFlags, TrustFlags, OutputFlags {
  readonly chain?: readonly string[];
  readonly allowUnsigned?: boolean;
}

export const BITCOIN_NETWORK_OPTION: OptionSpec = {
  name: 'network',
  value: 'NAME',
  summary: 'The Bitcoin network that payment instructions must be for, mainnet by default',
  choices: ['mainnet', 'testnet', 'testnet4', 'signet', 'regtest'] satisfies Network[],
};

export const PAYMENT_COMMANDS: readonly CommandSpec[] = [
  {
    name: 'resolve-hrn',
    summary: 'Find the proven Bitcoin payment instructions of user@domain',
    description: [
      'Resolves a BIP 353 name and prints its bitcoin: URI, once DNSSEC proves it and every address in it passes its checksum and is for the right network. Otherwise it prints no URI: exit 1 for a broken proof or refused records, 3 for no instructions, and 4 for an unsigned name.',
      'With --psbt it attaches the proof to each output that pays the name, and prints the new PSBT in base64 instead of the URI. With -o as well, the PSBT goes to that file in the form that it came in.',
    ],
    args: [
      { name: 'HRN', summary: 'user@domain or ₿user@domain; an international one becomes punycode', required: true },
    ],
    options: [
      BITCOIN_NETWORK_OPTION,
      {
        name: 'psbt',
        value: 'FILE',
        summary: 'Attach the proof to this PSBT: binary, base64 or hex',
        complete: 'file',
      },
      { name: 'output', short: 'o', value: 'FILE', summary: 'Write the new PSBT to this file', complete: 'file' },
      ...PROOF_FILE_OPTIONS,
      { name: 'grace', value: 'DURATION', summary: 'Accept signatures this long after they expire; one hour at most' },
      ...NETWORK_OPTIONS,
      ...TRUST_OPTIONS,
      ...OUTPUT_OPTIONS,
    ],
    examples: [
      {
        summary: 'Resolve a name from zone files',
        command: `dnsproof resolve-hrn alice@example.test ${EXAMPLE_ZONES}`,
      },
      {
        summary: 'Attach the proof to a PSBT, and check it as a signer would',
        command: `dnsproof resolve-hrn alice@example.test --psbt examples/payment.psbt ${EXAMPLE_ZONES} | dnsproof verify ${EXAMPLE_ANCHOR}`,
      },
      {
        summary: 'Resolve a name over DNS over HTTPS, and keep the proof',
        command: 'dnsproof resolve-hrn alice@example.com -r cloudflare --save-proof alice.proof',
        online: true,
      },
    ],
    load: () => import('../commands/resolve-hrn.js'),
  },
  {
    name: 'resolve-wallet',
    summary: 'Find a domain’s proven accounts on any chain',
    description: [
      'Prints a domain’s CAIP-10 accounts, one a line, from its WALLET records or else its RFC9999 TXT records (draft-zzn-crypto-address-00). It checks Ethereum and Bitcoin checksums, and says which records it skipped and why. With no account it exits 3.',
      'For a domain that is proven to be unsigned it prints the accounts with a warning and exits 4. For a broken proof it prints nothing and exits 1.',
    ],
    args: [{ name: 'DOMAIN', summary: 'The domain name; an international one becomes punycode', required: true }],
    options: [
      {
        name: 'chain',
        value: 'ID',
        summary: 'Print only this CAIP-2 namespace or chain, such as eip155 or eip155:1; several set the order',
        repeatable: true,
        complete: ['eip155', 'bip122', 'cosmos', 'polkadot', 'solana'],
      },
      { name: 'allow-unsigned', summary: 'Exit 0 for the accounts of an unsigned domain, which nothing proves' },
      ...PROOF_FILE_OPTIONS,
      ...NETWORK_OPTIONS,
      ...TRUST_OPTIONS,
      ...OUTPUT_OPTIONS,
    ],
    examples: [
      {
        summary: 'List a domain’s accounts from zone files',
        command: `dnsproof resolve-wallet example.test ${EXAMPLE_ZONES}`,
      },
      {
        summary: 'Prefer Ethereum mainnet, then Bitcoin, as JSON',
        command: `dnsproof resolve-wallet example.test --chain eip155:1 --chain bip122 ${EXAMPLE_ZONES} --json`,
      },
    ],
    load: () => import('../commands/resolve-wallet.js'),
  },
];
