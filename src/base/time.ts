import { usageError } from './errors.js';
import { countOf, quote } from './text.js';

const SECONDS = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 } as const;
const SPANS = [
  ['year', 365 * SECONDS.d],
  ['day', SECONDS.d],
  ['hour', SECONDS.h],
  ['minute', SECONDS.m],
] as const;
const ISO_8601 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:[.,]\d+)? ?(Z|[+-]\d\d(?::?\d\d)?)?)?$/i;
const RRSIG_FORM = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$/;

export function toSeconds(date: Date): number {
  return Math.floor(date.getTime() / 1000);
}

/** Unix seconds as ISO 8601, for example `2026-01-01T00:00:00Z`. */
export function formatTime(seconds: number): string {
  // toISOString takes several times as long, and every verdict holds two times.
  const date = new Date(seconds * 1000);
  const two = (value: number): string => (value < 10 ? `0${value}` : `${value}`);
  const day = `${String(date.getUTCFullYear()).padStart(4, '0')}-${two(date.getUTCMonth() + 1)}-${two(date.getUTCDate())}`;
  return `${day}T${two(date.getUTCHours())}:${two(date.getUTCMinutes())}:${two(date.getUTCSeconds())}Z`;
}

/** Reads ISO 8601, Unix seconds or an RRSIG's YYYYMMDDHHmmSS. A time with no offset is in UTC. */
export function parseTime(text: string): Date {
  const trimmed = text.trim();
  // Eight digits would be a day in 1970 or 1973, and are more likely a date with its dashes left out.
  if (/^(@\d{1,11}|\d{1,7}|\d{9,11})$/.test(trimmed)) return new Date(1000 * Number(trimmed.replace('@', '')));
  const [, day, minute = '00:00', second = ':00', zone = 'Z'] =
    ISO_8601.exec(trimmed.replace(RRSIG_FORM, '$1-$2-$3T$4:$5:$6')) ?? [];
  const offset = zone
    .toUpperCase()
    .replace(/^([+-]\d\d):?(\d\d)?$/, (_, hours, minutes = '00') => `${hours}:${minutes}`);
  const date = new Date(`${day}T${minute}${second}${offset}`);
  // Date rolls 30 February over into March.
  if (day && !Number.isNaN(date.getTime()) && new Date(day).toISOString().startsWith(day)) return date;
  throw usageError(
    'bad-time',
    `${quote(text)} is not a time; write 2026-01-31T12:00:00Z, Unix seconds or 20260131120000`,
  );
}

/** Reads `90`, `500ms`, `7d` or `1h30m` as seconds. */
export function parseDuration(text: string): number {
  const trimmed = text.trim().toLowerCase();
  if (/^\d+(\.\d+)?$/.test(trimmed)) return Number(trimmed);
  let seconds = 0;
  const rest = trimmed.replace(/(\d+(?:\.\d+)?)(ms|[smhdw])/gy, (_, count: string, unit: keyof typeof SECONDS) => {
    seconds += Number(count) * SECONDS[unit];
    return '';
  });
  if (trimmed && !rest) return seconds;
  throw usageError(
    'bad-duration',
    `${quote(text)} is not a duration; write seconds, or a form such as 500ms, 12h or 7d`,
  );
}

/** A span in round words, never overstated: `3 days`, `90 minutes`, `1 second`. */
export function formatDuration(seconds: number): string {
  const [unit, size] = SPANS.find(([, size]) => seconds >= 2 * size) ?? ['second', 1];
  const count = Math.floor(seconds / size);
  return countOf(count, unit);
}
