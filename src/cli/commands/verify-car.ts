import { usageError } from '../../base/errors.js';
import type { Input } from '../io/input.js';
import type { VerifyContext } from './verify.js';

export async function verifyNamedCar(_input: Input, _context: VerifyContext): Promise<number> {
  throw usageError('unsupported', 'a named CAR is not supported yet');
}
