// One real proof in React Native's engine, which has no WebCrypto and no compiler to machine code.
import { strict as assert } from 'node:assert';
import { bundleForHermes } from '../test/runtimes/hermes/run.js';
import { installPacked } from '../test/runtimes/install.js';
import { sharedCases } from '../test/support/cases.js';
import { median, report } from './measure.js';

// The bare checks are the same calls to the back end, made again with nothing around them.
const PROGRAM = `
import { decodeProof, verify, verifyAsync } from 'dnsproof';
import { backend } from './node_modules/dnsproof/dist/crypto/noble.js';

async function time(task) {
  const start = Date.now();
  await task();
  return Date.now() - start;
}

async function main({ hex, name, at }) {
  const { proof } = decodeProof(hex);
  const options = { name, at: new Date(at) };
  const checks = [];
  const { importKey } = backend;
  backend.importKey = (key) => (data, signature) => {
    const [ownData, ownSignature] = [data.slice(), signature.slice()];
    checks.push({ kind: key.kind, run: () => importKey(key)(ownData, ownSignature) });
    return importKey(key)(data, signature);
  };
  const { status } = verify(proof, options);
  backend.importKey = importKey;

  const rounds = [];
  while (rounds.length < 7) {
    const round = { verify: await time(() => verify(proof, options)), rsa: 0, ecdsa: 0, longest: 0 };
    for (const { kind, run } of checks) round[kind] += await time(run);
    let since = Date.now();
    globalThis.onTask = () => {
      round.longest = Math.max(round.longest, Date.now() - since);
      since = Date.now();
    };
    round.async = await time(() => verifyAsync(proof, options));
    onTask();
    rounds.push(round);
  }
  print(JSON.stringify({ status, rounds }));
}
main(globalThis.input).catch((error) => print(error.stack));
`;

const app = installPacked();
try {
  const { proof, name, at } = sharedCases().find(({ id }) => id === 'bip353-simple');
  const hermes = await bundleForHermes(app, PROGRAM);
  const { status, rounds } = JSON.parse(await hermes({ input: { hex: proof, name, at } }));
  assert.equal(status, 'secure');
  const over = (figure) => median(rounds.map(figure));
  report(
    'bip353-simple: verify()',
    over(({ verify }) => verify),
    'ms',
  );
  report(
    'its bare P-256 checks',
    over(({ ecdsa }) => ecdsa),
    'ms',
  );
  report(
    'its bare RSA checks',
    over(({ rsa }) => rsa),
    'ms',
  );
  report(
    'verify() over the bare checks',
    over(({ verify, ecdsa, rsa }) => verify / (ecdsa + rsa)),
    'times',
    { atMost: 1.3 },
  );
  report(
    'verifyAsync(): its longest task',
    over(({ longest }) => longest),
    'ms',
  );
  report(
    'that task over the whole call',
    over((round) => round.longest / round.async),
    'times',
    { atMost: 0.6 },
  );
} finally {
  app.remove();
}
