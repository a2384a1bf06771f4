// Signs the example zones afresh with BIND. The private keys are thrown away. Run it after a build.
import { execFileSync } from 'node:child_process';
import { cpSync, renameSync } from 'node:fs';
import { BIN, ROOT } from '../test/support/paths.js';
import { signZones } from '../test/support/servers.js';

const signArgs = ['-s', '20260101000000', '-e', '20560101000000', '-x', '-O', 'full'];

// The addresses are the examples of BIP 173 and CAIP-10, and the CID is the root of examples/site.car.
const EXAMPLE = `
@        TXT   "RFC9999 caip10:eip155:1:0xab16a96D359eC26a11e2C2b3d8f8B8942d5Bfcdb"
hello    TXT   "hello, proven world"
host     A     192.0.2.1
www      CNAME host
*.any    TXT   "from a wildcard"
_dnslink TXT   "dnslink=/ipfs/bafybeignud5xccgy5oibramohoc73eclyxvgzo6xag7cbc6vkfsjckj2xa"
alice.user._bitcoin-payment TXT "bitcoin:bc1qw508d6qejxtdg4y5r3zarvary0c5xw7kv8f3t4?label=Example"
`;

const { folder, remove } = signZones({
  '.': { algorithm: 'RSASHA256', signArgs },
  'test.': { nsec3: true, signArgs },
  'example.test.': { text: EXAMPLE, signArgs },
  'unsigned.test.': { text: 'hello TXT "nobody signed this"', unsigned: true },
});
process.chdir(ROOT);
cpSync(folder, 'examples/zones', { recursive: true });
remove();
renameSync('examples/zones/root.ds', 'examples/root.ds');

const flags = ['--zone', 'examples/zones', '--anchor', 'examples/root.ds'];
execFileSync(process.execPath, [BIN, 'prove', 'hello.example.test', ...flags, '-o', 'examples/hello.proof']);
