// Signs the example zones afresh with BIND. The private keys are thrown away. Run it after a build.
import { strict as assert } from 'node:assert';
import { cpSync, renameSync, rmSync } from 'node:fs';
import { dnsproof, serve } from '../test/support/cli.js';
import { ROOT } from '../test/support/paths.js';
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

// The other examples hold these signatures too.
const anchor = ['--anchor', 'examples/root.ds'];
const zones = ['--zone', 'examples/zones', ...anchor];
const run = async (...args) => {
  const { code, stderr } = await dnsproof(args);
  assert.equal(code, 0, stderr);
};
await run('prove', 'hello.example.test', ...zones, '-o', 'examples/hello.proof');
await run('inspect', 'examples/hello.proof', '--name', 'hello.example.test', ...anchor, '--svg', 'docs/chain.svg');
const gateway = await serve(['gateway', '--car', 'examples/site.car', '--listen', '127.0.0.1:0', ...zones]);
rmSync('examples/site.namedcar', { force: true });
await run(
  'fetch',
  'example.test',
  '--gateway',
  gateway.address,
  ...anchor,
  '--format',
  'namedcar',
  '-o',
  'examples/site.namedcar',
).finally(gateway.stop);
