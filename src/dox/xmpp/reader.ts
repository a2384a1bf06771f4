import { type Element, Parser } from '@xmpp/xml';
import { DnsproofError, messageOf, networkError } from '../../base/errors.js';
import { quote } from '../../base/text.js';

/** Well above what servers relay, even once escaped, so that no stranger's stanza can end a session. */
const MOST_STANZA_BYTES = 4 << 20;

/** What a stream yields: its header, then each child of it, then `end`. */
export type StreamEvent = Element | 'end';

/** Cuts an XML stream (RFC 6120 section 4) into events, in bounded memory. It is of no more use once it has thrown. */
export function createStreamReader(peer: string): (chunk: Uint8Array) => StreamEvent[] {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  const parser = new Parser();
  const events: StreamEvent[] = [];
  let held = '';
  let unfinished = 0;
  parser.on('start', (header: Element) => events.push(header));
  parser.on('element', (element: Element) => events.push(element));
  parser.on('end', () => events.push('end'));

  return (chunk) => {
    try {
      unfinished += chunk.length;
      if (unfinished > MOST_STANZA_BYTES) {
        throw networkError('xmpp-stanza-too-large', `${peer} sent a stanza over the limit of 4 MiB`);
      }
      // The parser takes quadratic time over text that no tag follows, so such text waits here.
      const text = decoder.decode(chunk, { stream: true });
      const cut = text.lastIndexOf('>') + 1;
      if (cut > 0) parser.write(parser.root ? held + text.slice(0, cut) : (held + text.slice(0, cut)).trimStart());
      held = (cut > 0 ? '' : held) + text.slice(cut);
    } catch (error) {
      if (error instanceof DnsproofError) throw error;
      throw networkError('xmpp-bad-xml', `${peer} does not speak XMPP: ${quote(messageOf(error))}`, { cause: error });
    }
    if (events.length > 0) {
      unfinished = held.length;
      // The parser would keep the white space between stanzas for ever.
      parser.root!.children = [];
    }
    return events.splice(0);
  };
}
