import { inputError, usageError } from '../../base/errors.js';
import { quote } from '../../base/text.js';
import { parseName } from '../../dns/idna.js';
import { type Publication, type RecordOptions, toRecordToPublish, toTextRdata } from '../../dns/publish.js';
import type { Account } from './account.js';
import { PREFIXES, readWalletRecords, type WalletRecordType } from './records.js';

export interface WalletRecordOptions extends RecordOptions {
  /** The default is TXT, which every provider offers. Any WALLET record at the name wins over it. */
  readonly type?: WalletRecordType | undefined;
}

export interface WalletPublication extends Publication<{ readonly wallet: readonly string[] }> {
  readonly accounts: readonly Account[];
}

/**
 * Makes the records that give a domain its CAIP-10 accounts. It throws an `input` error, with the code that a payer
 * would get, for an account that would be skipped.
 *
 * @example
 * const { records } = recordWallet('example.com', ['eip155:1:0xab16a96D359eC26a11e2C2b3d8f8B8942d5Bfcdb']);
 */
export function recordWallet(
  domain: string,
  ids: readonly string[],
  options: WalletRecordOptions = {},
): WalletPublication {
  const name = parseName(domain);
  const { type = 'TXT' } = options;
  if (!Object.hasOwn(PREFIXES, type)) throw usageError('bad-argument', 'the type must be TXT or WALLET');
  if (!Array.isArray(ids) || ids.length === 0 || !ids.every((id) => typeof id === 'string')) {
    throw usageError('bad-argument', 'the accounts must be a list of one or more strings');
  }
  const rdatas = ids.map((id) => toTextRdata(PREFIXES[type] + id.trim().replace(/^(?:RFC9999 )?caip10:/, '')));
  const read = (set: readonly Uint8Array[]) => readWalletRecords(type === 'TXT' ? { txt: set } : { wallet: set });
  for (const [i, rdata] of rdatas.entries()) {
    const [fault] = read([rdata]).skipped;
    if (fault) throw inputError(fault.code, `${quote(ids[i]!, 200)} would be skipped: ${fault.message}`);
  }
  const { accounts, warnings } = read(rdatas);
  const records = accounts.map(({ id }) =>
    toRecordToPublish({ name, domain: name, type, value: PREFIXES[type] + id }, options),
  );
  const { host, origin } = records[0]!;
  const below =
    host === '@' ? [] : [{ code: 'not-at-apex', message: `accounts belong at the apex, ${origin}` } as const];
  return {
    records,
    accounts,
    warnings: [...warnings, ...below],
    check: { name: String(name).slice(0, -1) || '.', wallet: accounts.map(({ id }) => id) },
  };
}
