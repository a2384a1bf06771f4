/** The options and results of the public DNSLink functions. */

import type { Abortable } from '../../base/abortable.js';
import type { OpenCode } from '../../base/codes.js';
import type { TrustOptions } from '../../proof/options.js';
import type { ProveOptions } from '../../proof/prove.js';
import type { Reason, ReasonFor, Status, Verdict } from '../../proof/verdict.js';
import type { NetworkOptions } from '../../transport/options.js';

/** Where to ask, whom to trust, and when. */
export interface DnslinkOptions extends Omit<ProveOptions, 'type' | 'includeUnsigned'> {
  /** Follows the link of a name that is proven to be unsigned, as `insecure`. Anyone on the way can have forged it. */
  readonly allowUnsigned?: boolean | undefined;
}

/** One name on the way to the content. */
export interface DnslinkStep {
  /** `/ipns/DOMAIN` or `/ipns/KEY`. */
  readonly from: string;
  /** The path that its record holds. Null where the way ends here. */
  readonly to: string | null;
  /** For a domain, the verdict on its `_dnslink` TXT set. */
  readonly verdict?: Verdict;
}

/** Something wrong with a name's DNSLink entries. Only `invalid-entry` can leave the name usable. */
export interface DnslinkProblem {
  readonly code:
    | 'invalid-entry'
    | 'misplaced-entry'
    | 'no-dnslink'
    | 'conflicting-entries'
    | 'dnslink-loop'
    | 'too-many-links';
  readonly message: string;
}

/** Where a domain's DNSLink leads. It is plain data, and is what `--json` prints. */
export interface DnslinkResult {
  /** As in a verdict. `nodata` also covers a set with no DNSLink, and `refused` is for proven records in conflict. */
  readonly status: Status | 'refused';
  /** Null only for a named CAR that was given no name and shows none. */
  readonly domain: string | null;
  /** `/ipfs/CID…` or `/ipns/KEY…`, with every suffix. Null unless the status is `secure`, or an allowed `insecure`. */
  readonly path: string | null;
  readonly links: readonly DnslinkStep[];
  readonly problems: readonly DnslinkProblem[];
  /** When all that was relied on holds. */
  readonly validFrom: string | null;
  readonly validUntil: string | null;
  readonly maxCacheTtl: number;
  /** Why the status is `bogus`, `insecure` or `refused`, or why a proven set counts as `nodata`. */
  readonly reason?: Reason | { readonly code: OpenCode; readonly message: string };
}

/** Added to a result's type, this lets a test of `status` narrow `path` and `reason`. */
export type DnslinkOutcome =
  | { readonly status: 'secure'; readonly path: string }
  | (ReasonFor<DnslinkResult, 'bogus' | 'insecure' | 'refused'> & {
      readonly status: Exclude<DnslinkResult['status'], 'secure'>;
    });

/** A result, and the evidence for it. */
export interface ResolvedDnslink extends DnslinkResult {
  /** One RFC 9102 chain for all the links. There is none for `bogus`, or where it would be over 65,535 bytes. */
  readonly proof: Uint8Array | undefined;
}

/** A file, directory or symbolic link in the content. */
export type ContentEntry = {
  /** The names from the top of the content down, so none for the top itself. None is `.` or `..`, or holds a `/`. */
  readonly path: readonly string[];
  readonly cid: string;
} & (
  | { readonly type: 'directory' }
  | {
      readonly type: 'symlink';
      /** As it was published: it may point anywhere. */
      readonly target: string;
    }
  | {
      readonly type: 'file';
      readonly size: number;
      readonly executable: boolean;
      /** Read it before asking for the next entry. */
      readonly bytes: AsyncIterable<Uint8Array>;
    }
);

/**
 * Content on its way. It can be read once, in one of these forms. No byte comes before its block is checked, and the
 * content is whole only if the loop ends without an error. Wrong content throws a `refused` error.
 */
export interface DnslinkContent {
  /** The bytes of a file. */
  bytes(): AsyncIterable<Uint8Array>;
  /** A file, or a directory and all within it, parents first. */
  entries(): AsyncIterable<ContentEntry>;
  /** A CARv1 of the blocks along the path and below it. */
  car(): AsyncIterable<Uint8Array>;
  /** A named CAR. It throws `no-named-car` for a name that the format cannot hold. */
  namedCar(): AsyncIterable<Uint8Array>;
}

/** A name's proof, and its content if that holds. Close it when done. */
export interface DnslinkDownload extends ResolvedDnslink {
  /** Whether the proof came with the content, or from `source`. */
  readonly via: 'named-car' | 'car';
  /** There is content only where there is a `path`. */
  readonly content: DnslinkContent | undefined;
  close(): Promise<void>;
}

/** A saved named CAR: whole, as a browser's `File`, or as it streams in. */
export type NamedCarFile = Uint8Array | Blob | ReadableStream<Uint8Array> | AsyncIterable<Uint8Array>;

/** Whom to trust, and where to keep blocks. */
export interface NamedCarOptions extends TrustOptions, Abortable {
  /** `DOMAIN[/PATH]`. Without it, the file's own name is taken, and all of that name's content must be there. */
  readonly name?: string | undefined;
  /** The folder for blocks that arrive early or are needed again. The default is the system's temporary folder. */
  readonly temporaryFolder?: string | undefined;
}

/** Where to fetch from, and whom to trust. */
export interface FetchDnslinkOptions
  extends Omit<NamedCarOptions, 'name'>,
    Pick<DnslinkOptions, 'allowUnsigned'>,
    NetworkOptions {
  /** The URL of a gateway, or several to take in turn. None is trusted. */
  readonly gateway: string | readonly string[];
  /** Milliseconds to wait for a silent gateway. The default is 30,000. */
  readonly timeout?: number | undefined;
  /** Stands in for the platform's HTTP client. `ca` and `proxy` then have no effect, as in a browser. */
  readonly fetch?: typeof fetch | undefined;
  /** Proves the name where the gateway sends no named CAR. It is left open. */
  readonly source?: DnslinkOptions['source'] | undefined;
  /** False asks for no named CAR, so that the proof always comes from `source`. */
  readonly namedCar?: boolean | undefined;
  readonly onProgress?: ((bytesReceived: number) => void) | undefined;
  /** Called once for each gateway that failed, if another gateway made up for it. */
  readonly onGatewayFailure?: ((failure: GatewayFailure) => void) | undefined;
}

/** Why a gateway was passed over. */
export interface GatewayFailure {
  /** Its host and port. */
  readonly gateway: string;
  readonly code: OpenCode;
  readonly message: string;
}

/** The verdict on a whole named CAR. */
export interface NamedCarResult extends DnslinkResult {
  /** The CID at the end of the path, and how many blocks were relied on. Null unless the status is `secure`. */
  readonly cid: string | null;
  readonly blocks: number | null;
}
