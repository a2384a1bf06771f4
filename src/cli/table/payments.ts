import type { CommandSpec } from './spec.js';

export const PAYMENT_COMMANDS: readonly CommandSpec[] = [];
