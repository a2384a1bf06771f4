import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { findProgram } from '../support/paths.js';
import { runShell } from '../support/shell.js';

const script = {
  name: "util-linux's script",
  present: process.platform === 'linux' && findProgram('script') !== undefined,
};

describeWith([script], 'on a terminal', () => {
  const onTerminal = (line, columns = 100) =>
    runShell('script', [
      '-qec',
      `stty cols ${columns} rows 40; unset CI NO_COLOR; export TERM=xterm; ${line}`,
      '/dev/null',
    ]);
  const VERIFY = 'dnsproof verify examples/hello.proof --name hello.example.test --anchor examples/root.ds';

  test('a verdict has colour, unless NO_COLOR is set', async () => {
    expect((await onTerminal(VERIFY)).stdout).toContain('\x1b[32msecure');
    expect(await onTerminal(`NO_COLOR=1 ${VERIFY}`)).toMatchObject({
      code: 0,
      stdout: expect.not.stringContaining('\x1b'),
    });
  });

  test('a binary proof is not printed', async () => {
    expect(await onTerminal('dnsproof inspect examples/hello.proof --format binary')).toMatchObject({
      code: 2,
      stdout: expect.stringContaining('add -o FILE'),
    });
  });

  test.concurrent.each([
    [100, true],
    [0, false],
  ])('of %i columns, a slow look-up ends, and its spinner shows: %s', async (columns, spins) => {
    const silent = createSocket('udp4').bind(0, '127.0.0.1');
    await once(silent, 'listening');
    const { code, stdout } = await onTerminal(
      `dnsproof prove a.test -r 127.0.0.1:${silent.address().port} --timeout 4s`,
      columns,
    );
    silent.close();
    expect([code, stdout.includes('Proving a.test. TXT')]).toEqual([5, spins]);
  });
});
