/** Whether the servers of the zone above agree on a zone's DS set. A resolver takes it from any of them. */
import { type Ds, readDnskey, readDs } from '../../dns/dnssec.js';
import { readable } from '../../dns/record.js';
import { TYPE } from '../../dns/types.js';
import { dsMatches, usableDs } from '../../proof/delegation.js';
import type { Draft } from '../findings.js';
import { rdatasOf } from '../rules/apex.js';
import { compare, versionOfSet } from './agreement.js';
import type { Census, Voucher } from './census.js';
import { listTargets } from './findings.js';
import { isServing } from './sounding.js';

export function checkVouchers({ zone, vouchers, soundings }: Census): Draft[] {
  const published = soundings.filter(isServing).flatMap(({ sets }) => sets.get(TYPE.DNSKEY) ?? []);
  const keys = readable(rdatasOf(published, TYPE.DNSKEY), readDnskey);
  const digestsAt = ({ rdatas }: Voucher): readonly Ds[] => usableDs(readable(rdatas, readDs));
  const leading = vouchers.filter((one) => digestsAt(one).some((ds) => keys.some((key) => dsMatches(ds, zone, key))));
  const others = vouchers.filter((one) => !leading.includes(one));
  const findings = compare('servers-disagree', { name: zone, type: TYPE.DS }, [...leading, ...others], ({ rdatas }) =>
    versionOfSet(TYPE.DS, rdatas),
  );
  const astray = keys.length > 0 ? others.filter((one) => digestsAt(one).length > 0) : [];
  if (astray.length === 0) return findings;
  const harm = `The set at ${listTargets(astray)} matches no key, so a resolver that asks there fails`;
  return findings.map((finding) => ({ ...finding, severity: 'error', message: `${finding.message}. ${harm}` }));
}
