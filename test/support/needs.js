// Finds what some tests need beyond Node. Without it they are skipped, or fail where DNSPROOF_TEST_ALL is set.
import { existsSync } from 'node:fs';
import { describe, test } from 'vitest';
import { findProgram, shared } from './paths.js';

const isPresent = (need) => (need === 'shared' ? existsSync(shared('vectors')) : findProgram(need) !== undefined);

/**
 * Like `describe`, for tests that need programs or, as `'shared'`, the ../shared folder.
 * A need can also be `{ name, present }`. `body` is not called when one is missing.
 */
export function describeWith(needs, title, body) {
  const missing = needs
    .filter((need) => !(need.present ?? isPresent(need)))
    .map((need) => need.name ?? (need === 'shared' ? '../shared' : need));
  if (missing.length === 0) return describe(title, body);
  const notice = `${title}: needs ${missing.join(', ')}`;
  if (process.env.DNSPROOF_TEST_ALL) {
    return test(notice, () => {
      throw new Error(notice);
    });
  }
  process.stderr.write(`SKIPPED ${notice}\n`);
  return test.skip(notice, () => {});
}
