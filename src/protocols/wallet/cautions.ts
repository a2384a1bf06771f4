/** What a payer should know of accounts that are valid. */
import type { OpenCode } from '../../base/codes.js';
import type { Account } from './account.js';

/** Something to tell the payer. `code` is stable; `message` is for people. */
export interface WalletProblem {
  readonly code: OpenCode;
  readonly message: string;
}

const ANY_CHAIN = 'eip155:0';

/** The CAIP-2 namespaces that the Chain Agnostic Standards Alliance listed in March 2026. */
const KNOWN =
  `aleo alephium algorand antelope aptos arweave avax bip122 casper ccd chia conflux cosmos eip155 ergo fil flow
  haneul hedera hive iota koinos mina monero mvx partisia polkadot quai qubic reef solana stacks starknet stellar sui swift
  tezos tvm vechain wallet waves xrpl`.split(/\s+/);

export function cautionsOn({ id, namespace, checksum }: Account): WalletProblem[] {
  if (checksum === 'absent') {
    return [{ code: 'no-checksum', message: `${id} is in one case, so it has no EIP-55 checksum to catch a typo` }];
  }
  if (isKnownNamespace(namespace)) return [];
  const nearest = nearestNamespace(namespace);
  const guess = nearest ? `, which may be a mistake for ${nearest}` : '';
  const message = `${id} is unchecked: it has the unknown namespace ${namespace}${guess}`;
  return [{ code: 'unknown-namespace', message }];
}

/** CAIP-10 keeps chain 0 for a key's own account. That need not work on a given chain, so it is only mentioned. */
export function mentionAnyChain(
  all: readonly Account[],
  given: readonly Account[],
  chains: readonly string[],
): WalletProblem[] {
  const asked = chains.filter((chain) => chain.startsWith('eip155:'));
  if (asked.length === 0 || given.some(({ chain }) => chain === ANY_CHAIN)) return [];
  return all
    .filter(({ chain }) => chain === ANY_CHAIN)
    .map(({ id }) => ({
      code: 'any-chain-account',
      message: `the name also has ${id}, which names no one chain; ask its owner whether it can be paid on ${asked.join(' or ')}`,
    }));
}

function isKnownNamespace(namespace: string): boolean {
  return KNOWN.includes(namespace);
}

/** A known namespace that differs by one character, or by two that changed places. */
function nearestNamespace(typed: string): string | undefined {
  const shortenings = (word: string): string[] => [
    word,
    ...[...word].map((_, i) => word.slice(0, i) + word.slice(i + 1)),
  ];
  const ours = shortenings(typed);
  return KNOWN.find((known) => shortenings(known).some((short) => ours.includes(short)));
}
