// A whole `dnsproof verify` of a real chain, against a Node that does nothing.
import { sharedCases } from '../test/support/cases.js';
import { BIN } from '../test/support/paths.js';
import { execute, race, report } from './measure.js';

function verifying(id, ...question) {
  const { proof, name, at } = sharedCases().find((one) => one.id === id);
  const args = [BIN, 'verify', '--at', at, '--name', ...(question.length > 0 ? question : [name])];
  return () => execute(process.execPath, args, { input: proof });
}

const times = await race(
  {
    node: () => execute(process.execPath, ['-e', '0']),
    payment: verifying('bip353-simple'),
    offer: verifying('bip353-wildcard-cname'),
    other: verifying('bip353-simple', 'bitcoin.ninja', '--type', 'DNSKEY'),
  },
  { rounds: 61 },
);
report('node -e 0', times.node, 'ms');
report('dnsproof verify of a payment name', times.payment, 'ms');
report('a payment name over node -e 0', times.payment / times.node, 'times', { atMost: 2.4, aim: 2.2 });
report('one with an offer, in a second zone, over node -e 0', times.offer / times.node, 'times');
report('another name in the first chain over node -e 0', times.other / times.node, 'times');
