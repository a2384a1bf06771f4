/** The XMPP password: from a file, the environment or a prompt, and never from an argument, which others can see. */
import { inputError, usageError } from '../../base/errors.js';
import { decodeText, printable } from '../../base/text.js';
import { parseInput } from './input.js';
import { isTerminal, streamOf, warn } from './output.js';

const MAX_FILE_BYTES = 1 << 20;

let reading: Promise<string> | undefined;

/** It is read once, however many connections need it. */
export function readPassword(account: string, file: string | undefined): Promise<string> {
  reading ??= find(account, file);
  return reading;
}

async function find(account: string, file: string | undefined): Promise<string> {
  const wantsStdin = file === '-' && isTerminal(0);
  if (file !== undefined && !wantsStdin) return parseInput(file, MAX_FILE_BYTES, parsePasswordFile);
  const password =
    (!wantsStdin && process.env.DNSPROOF_XMPP_PASSWORD) ||
    (isTerminal(0) && (await prompt(`Password for ${printable(account)}: `)));
  if (password) return password;
  throw usageError('no-password', `${account} needs a password: set DNSPROOF_XMPP_PASSWORD, or give --password-file`);
}

/** Spaces are kept, since a password may start or end with one. */
function parsePasswordFile(bytes: Uint8Array): string {
  const lines = decodeText(bytes)
    .split('\n')
    .filter((line) => line.trim() !== '');
  const [password] = lines;
  if (password === undefined || lines.length > 1) {
    throw inputError('bad-password-file', `it must hold the password alone on one line, but has ${lines.length} lines`);
  }
  if (password !== password.trim()) warn({}, 'the spaces around the password in its file count as part of it');
  return password;
}

/** readline edits the line in raw mode, and with no output it echoes nothing. */
async function prompt(question: string): Promise<string> {
  const { createInterface } = await import('node:readline');
  const terminal = createInterface({ input: process.stdin, terminal: true, historySize: 0 });
  streamOf(2).write(question);
  const answer = await new Promise<string>((resolve) => {
    terminal.once('line', resolve).once('close', () => resolve(''));
    terminal.once('SIGINT', () => {
      process.stdin.setRawMode(false);
      streamOf(2).write('\n');
      process.kill(process.pid, 'SIGINT');
    });
  });
  terminal.close();
  streamOf(2).write('\n');
  return answer;
}
