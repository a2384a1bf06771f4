// A whole `dnsproof verify` of a real chain, against a Node that does nothing.
import { sharedCases } from '../test/support/cases.js';
import { BIN } from '../test/support/paths.js';
import { execute, race, report } from './measure.js';

const { proof, name, at } = sharedCases().find(({ id }) => id === 'bip353-simple');
const times = await race(
  {
    node: () => execute(process.execPath, ['-e', '0']),
    verify: () => execute(process.execPath, [BIN, 'verify', '--name', name, '--at', at], { input: proof }),
  },
  { rounds: 61 },
);
report('node -e 0', times.node, 'ms');
report('dnsproof verify', times.verify, 'ms');
report('dnsproof verify over node -e 0', times.verify / times.node, 'times', { atMost: 2.2 });
