import { type DnsproofError, networkError } from '../../base/errors.js';
import { formatQuestion, type Question } from '../../dns/message.js';
import type { Name } from '../../dns/name.js';
import { isRefusal } from './reply.js';

/** The walk's name in messages. */
export const LABEL = 'root';

const MAX_SHOWN = 3;

/** `error`'s message follows the server's name. */
export interface Fault {
  readonly server: string;
  readonly error: DnsproofError;
}

/** What a server said tells more than its silence, and that more than an address family that one side lacks. */
function rank({ error }: Fault): number {
  if (isRefusal(error)) return 0;
  return error.code === 'unreachable' || error.code === 'no-server-address' ? 2 : 1;
}

/** The error for a zone of which no server answered. Unless one refused, this network may be the cause. */
export function noAnswer(zone: Name, question: Question, faults: readonly Fault[]): DnsproofError {
  const sorted = faults.toSorted((a, b) => rank(a) - rank(b));
  const shown = sorted.slice(0, MAX_SHOWN).map(({ server, error }) => `${server} ${error.message}`);
  const more = sorted.length > shown.length ? `, and ${sorted.length - shown.length} more failed` : '';
  const why = shown.join(', ') || 'they lie inside the zone, and its parent gives no address for them';
  const servers = zone.labelCount === 0 ? 'root server' : `server of ${zone}`;
  const message = `no ${servers} answered ${formatQuestion(question)}: ${why}${more}`;
  const { code = 'no-server-address' } = sorted[0]?.error ?? {};
  const isZonesFault = zone.labelCount > 0 && ['server-failure', 'no-server-address'].includes(code);
  return networkError(code, message, { suspect: isZonesFault ? undefined : LABEL });
}
