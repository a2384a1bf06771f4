import { checkZones } from '../../dist/check/index.js';
import { TYPE } from '../../dist/dns/types.js';
import { parseAnchors } from '../../dist/index.js';
import { makeKey, records, signZone, toText } from '../support/signer.js';

export const NOW = Math.floor(Date.now() / 1000);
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
