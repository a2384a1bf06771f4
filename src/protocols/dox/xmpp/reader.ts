import { type Element, Parser } from '@xmpp/xml';
import { DnsproofError, messageOf, networkError } from '../../../base/errors.js';
import { quote } from '../../../base/text.js';

/** Well above what servers relay, even once escaped, so that no stranger's stanza can end a session. */
const MAX_STANZA_BYTES = 4 << 20;
/** An element takes a hundred times its size in memory. */
const MAX_STANZA_TAGS = 250_000;
/**
 * Where a text, a value or a comment does not end within one write, the parser takes time quadratic in that write.
 * So it gets short pieces. None ends inside `]]>`, which it would then miss.
 */
const PIECE = /.{1,4096}\]?>?/gs;

/** What a stream yields: its header, then each child of it, then `end`. */
type StreamEvent = Element | 'end';

/** Cuts an XML stream (RFC 6120 section 4) into events, in bounded memory. It is of no more use once it has thrown. */
export function createStreamReader(peer: string): (chunk: Uint8Array) => StreamEvent[] {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const parser = new Parser();
  const events: StreamEvent[] = [];
  let held = '';
  let unfinished = 0;
  let tags = 0;
  parser.on('start', (header: Element) => events.push(header));
  parser.on('element', (element: Element) => events.push(element));
  parser.on('end', () => events.push('end'));

  return (chunk) => {
    try {
      const text = decoder.decode(chunk, { stream: true });
      unfinished += chunk.length;
      tags += text.split('<').length - 1;
      if (unfinished > MAX_STANZA_BYTES || tags > MAX_STANZA_TAGS) {
        throw networkError('xmpp-stanza-too-large', `${peer} sent a stanza over the limit of 4 MiB or 250,000 tags`);
      }
      // What follows the last tag can finish no event, so it waits here.
      const cut = text.lastIndexOf('>') + 1;
      const ready = cut > 0 ? held + text.slice(0, cut) : '';
      held = (cut > 0 ? '' : held) + text.slice(cut);
      for (const piece of (parser.root ? ready : ready.trimStart()).match(PIECE) ?? []) parser.write(piece);
    } catch (error) {
      if (error instanceof DnsproofError) throw error;
      throw networkError('xmpp-bad-xml', `${peer} does not speak XMPP: ${quote(messageOf(error))}`, { cause: error });
    }
    if (events.length > 0) {
      unfinished = held.length;
      tags = 0;
      // The parser would keep the white space between stanzas for ever.
      parser.root!.children = [];
    }
    return events.splice(0);
  };
}
