import { checkNames, checkZones } from '../../dist/check/index.js';
import { TYPE, typeName } from '../../dist/dns/types.js';
import { parseAnchors } from '../../dist/index.js';
import { createZoneResolver } from '../../dist/transport/index.js';
import { makeKey, NOW, records, rrsig, signZone, toText } from '../support/signer.js';

export { NOW };
export const DAY = 86_400;
export const ADDRESS = 'bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4';
export const ACCOUNT = 'eip155:1:0xab16a96D359eC26a11e2C2b3d8f8B8942d5Bfcdb';
export const CID = 'bafybeignud5xccgy5oibramohoc73eclyxvgzo6xag7cbc6vkfsjckj2xa';

/** Wildcards, empty non-terminals, aliases, glue, and delegations with and without a DS. */
export const BODY = `
a          TXT   "first"
b          A     192.0.2.1
b          A     192.0.2.2
victim     TXT   "to be removed"
*.wild     TXT   "any"
x.y.deep   MX    1 b
alias      CNAME a
moved      DNAME elsewhere.invalid.
secure     NS    ns.secure
secure     DS    1 13 2 ${'AB'.repeat(32)}
ns.secure  A     192.0.2.3
plain      NS    plain
plain      A     192.0.2.4
plain.ent  NS    ns.invalid.
`;

export const KEY = makeKey('z.test.');
export const HEAD = '@ SOA ns.invalid. admin.invalid. 1 7200 3600 1209600 300\n@ NS ns.invalid.\n';

/** The records of z.test, signed. */
export const signed = (text = BODY, options = {}, key = KEY) => signZone(records(HEAD + text, 'z.test.'), key, options);

export const anchorsOf = (...list) => parseAnchors(toText(list));

export const check = (list, options) => checkZones([{ content: toText(list.flat()), file: 'z' }], options);

/** The errors and warnings of a report, as `code name type`. */
export const summary = ({ findings }) =>
  findings.filter(({ severity }) => severity !== 'notice').map(({ code, name, type }) => `${code} ${name} ${type}`);

export const codes = (report) => [...new Set(summary(report).map((text) => text.split(' ')[0]))].sort();

/** Matches the records of one set, and with `signatures` its RRSIGs instead. */
export const isSet =
  (name, type, signatures = false) =>
  (record) =>
    String(record.name) === name &&
    (signatures
      ? record.type === TYPE.RRSIG && Buffer.from(record.rdata).readUint16BE() === TYPE[type]
      : record.type === TYPE[type]);

export const without = (list, ...tests) => list.filter((record) => !tests.some((test) => test(record)));

export const withoutSet = (list, name, type) => without(list, isSet(name, type), isSet(name, type, true));

export const KSK = KEY;
export const ZSK = makeKey('z.test.', { flags: 256 });

/**
 * z.test with any keys. `publish` are in its DNSKEY set, `entry` sign that set and CDS, and `data` sign the rest.
 * `by` names other signers for a type. A signer may be `[key, times]`.
 */
export function keyed({ text = BODY, head = HEAD, entry = [KSK], data = [ZSK], publish, by = {}, ...options } = {}) {
  const [first, ...others] = publish ?? [...new Set([...entry, ...data].map((signer) => [signer].flat()[0]))];
  const zone = signZone([...records(head + text, 'z.test.'), ...others.map((key) => key.record)], first, options);
  const signers = { DNSKEY: entry, CDS: entry, CDNSKEY: entry, ...by };
  return zone.flatMap((record) => {
    if (record.type !== TYPE.RRSIG) return record;
    const type = typeName(Buffer.from(record.rdata).readUint16BE());
    const set = zone.filter(isSet(String(record.name), type));
    return (signers[type] ?? data).map((signer) => {
      const [key, times = options] = [signer].flat();
      return rrsig(set, key, times);
    });
  });
}

export const checkLive = (list, names, options) =>
  checkNames([names].flat(), { source: createZoneResolver([toText(list.flat())]), ...options });

/** The findings as `severity code`, in a form that is the same for a file and for live names. */
export const graded = ({ findings }) =>
  [...new Set(findings.map(({ severity, code }) => `${severity} ${code}`))].sort();
