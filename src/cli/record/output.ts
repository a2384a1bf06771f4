/** What the `record` commands share. */
import { parseDuration } from '../../base/time.js';
import type { Publication, RecordOptions, RecordToPublish } from '../../dns/publish.js';
import { note, printJson, printLines } from '../io/output.js';
import { forShell } from '../shared/pasted.js';
import type { RecordFlags } from './commands.js';

export function recordOptions({ ttl, origin }: RecordFlags): RecordOptions {
  return { ttl: ttl === undefined ? undefined : parseDuration(ttl), origin };
}

/** `command` is the check to run afterwards. By default it compares what is served with these very values. */
export function printPublication(
  flags: RecordFlags,
  publication: Publication<object, string>,
  command = `printf %s ${forShell(JSON.stringify({ version: 1, names: [publication.check] }))} | dnsproof check --config -`,
): void {
  const { records } = publication;
  if (flags.json) printJson({ ...publication, command });
  else printLines(records.map(({ line }) => line));
  note(
    flags,
    `In a provider’s web form for the zone ${records[0]!.origin.slice(0, -1) || '.'}, with no quotation marks:`,
    ...records.flatMap(describeForm),
    'Once it is published and signed, run:',
    `  ${command}`,
  );
}

function describeForm({ type, host, value, ttl }: RecordToPublish<string>): string[] {
  return [`  type:  ${type}`, `  name:  ${host}`, `  value: ${value}`, `  TTL:   ${ttl}`, ''];
}
