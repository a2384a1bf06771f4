// An online signer makes up its denial records, which list types that a name lacks. That is no outage.
import { writeFileSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { checkNames } from '../../../dist/check/index.js';
import { exchange } from '../../../dist/dns/exchange.js';
import { parseQuestion } from '../../../dist/proof/request.js';
import { createResolver } from '../../../dist/transport/index.js';
import { describeWith } from '../../support/needs.js';
import { scratch } from '../../support/paths.js';
import { freePort, startDaemon } from '../../support/servers.js';
import { toText } from '../../support/signer.js';
import { anchorsOf } from '../support.js';
import { entriesFor, zoneAt } from './damage.js';

describeWith(['knotd'], 'check, against Knot’s online signer', () => {
  test('finds no error in a sound zone', async () => {
    const { path, remove } = scratch();
    const port = await freePort();
    writeFileSync(path('zone'), toText(zoneAt('z.test.', '127.0.0.1')));
    const config = [
      `server:\n  rundir: "${path()}"\n  listen: 127.0.0.1@${port}\n  udp-workers: 1\n  tcp-workers: 1`,
      `database:\n  storage: "${path()}"\nlog:\n  - target: stderr\n    any: info`,
      `zone:\n  - domain: z.test\n    file: "${path('zone')}"\n    module: mod-onlinesign\n`,
    ];
    writeFileSync(path('conf'), config.join('\n'));
    const knot = await startDaemon('knotd', ['-c', path('conf')], /^(?=.*\] loaded)(?=.*server started)/s);
    const source = createResolver(`127.0.0.1:${port}`);
    onTestFinished(() => Promise.all([source.close(), knot.stop()]).then(remove));
    const { message } = await exchange(source, parseQuestion('z.test', 'DNSKEY'), { dnssec: false });

    const { findings } = await checkNames(entriesFor('z.test.'), {
      source,
      anchors: anchorsOf(...message.answers),
      minValidity: 0,
    });
    expect(findings.filter(({ severity }) => severity === 'error')).toEqual([]);
  });
});
